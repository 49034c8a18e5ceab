#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "config/sensor_settings.hpp"
#include "room/microphones.hpp"

namespace roomwire {

struct LineSettings {
  Vec3 from;
  Vec3 to;
  std::size_t count = 0;
};

struct MicrophoneSettings {
  struct Circle {
    std::size_t count = 0;
    double radius = 0;
    Vec3 center;
    double first_angle = 0;
    Pattern pattern = Pattern::kOmni;
  };
  struct Aim {
    double facing = 0;
    double elevation = 0;
    Pattern pattern = Pattern::kOmni;
  };
  struct Line {
    LineSettings along;
    Aim aim;
  };
  struct Listed {
    Vec3 position;
    Aim aim;
  };

  /// At most one of these.
  std::optional<Circle> circle;
  std::optional<Line> line;
  std::vector<Listed> list;
  /// For microphones whose places are not known.
  std::optional<std::size_t> count;

  /// In the order of their channels.
  std::vector<Microphone> placed() const;
};

struct SimulationSettings {
  struct Grid {
    Vec3 from;
    Vec3 to;
    std::vector<std::size_t> count;
  };

  std::vector<double> size;
  double reflection = 0.7;
  std::size_t max_order = 10;
  std::size_t taps = 0;
  /// At most one of these.
  std::optional<LineSettings> line;
  std::optional<Grid> grid;
  std::vector<Vec3> positions;
};

struct BankSettings {
  /// At most one of these three.
  std::filesystem::path wav;
  std::filesystem::path sofa;
  std::optional<SimulationSettings> simulate;

  bool remove_dc = false;
  bool cut_at_noise_floor = false;
};

struct SourceSettings {
  std::string name;
  std::optional<Vec3> position;
  std::filesystem::path track;
  std::optional<SensorSettings> sensor;
  /// The input channel of its close microphone, counted from 1.
  std::optional<std::size_t> input;
  double gain_db = 0;
  double send_gain_db = 0;
  bool mute = false;

  bool moves() const { return !track.empty() || sensor; }
};

}  // namespace roomwire
