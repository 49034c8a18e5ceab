#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "audio/audio_settings.hpp"
#include "config/mixing_settings.hpp"
#include "config/monitor_settings.hpp"
#include "config/node_settings.hpp"
#include "config/origins.hpp"
#include "config/room_settings.hpp"
#include "echo/echo_settings.hpp"
#include "field/design/extraction_settings.hpp"
#include "field/learn/learning_settings.hpp"
#include "field/playback/playback_settings.hpp"
#include "net/settings.hpp"

namespace roomwire {

/// Everything that a room file, a site file and the flags can say.
struct Settings {
  // The room.
  double sample_rate = 48000;
  double speed_of_sound = 343;
  MicrophoneSettings microphones;
  BankSettings bank;
  std::vector<SourceSettings> sources;
  PlaybackSettings loudspeakers;

  // The method.
  ExtractionSettings extraction;
  MotionSettings motion;
  LearningSettings learning;
  AmbienceSettings ambience;
  EchoSettings echo;

  // The link.
  CodingSettings stream;
  NetworkSettings network;
  SecuritySettings security;

  // The site's devices.
  AudioSettings audio;
  std::vector<FarRoomSettings> far_rooms;
  StemSettings stems;
  TalkbackSettings talkback;
  RecordingSettings recording;

  // Monitoring.
  StatsSettings stats;
  ControlSettings control;
  LogSettings log;

  /// The room file that these were read from.
  std::filesystem::path file;
  Origins origins;
};

/// A key given on the command line.
struct Override {
  /// For messages: "--to".
  std::string flag;
  /// "network.to".
  std::string path;
  /// One value, or the items of a list.
  std::vector<std::string> values;
};

/// Where settings come from. Each overrides those above it.
struct SettingsInput {
  /// If empty, there are only the defaults.
  std::filesystem::path room;
  std::filesystem::path site;
  /// Each is "key.path=YAML".
  std::vector<std::string> assignments;
  std::vector<Override> flags;
};

/// Throws an InputError that names the file, the line and the remedy.
Settings load_settings(const SettingsInput& input);

}  // namespace roomwire
