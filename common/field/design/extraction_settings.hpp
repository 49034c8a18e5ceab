#pragma once

#include <algorithm>
#include <filesystem>
#include <optional>

#include "room/trajectory.hpp"

namespace roomwire {

enum class Method { kCausal, kPseudoInverse };

/// Whether the late reverberation of moving sources is fed back and subtracted.
enum class Feedback { kAuto, kOff };

struct Band {
  double low_hz = 0;
  double high_hz = 0;
};

struct ExtractionSettings {
  Method method = Method::kCausal;
  /// The papers' Tc, from emission. If absent: the direct sound's arrival plus `lookahead_ms`.
  std::optional<double> delay_ms;
  double lookahead_ms = 5;
  /// Of the causal method: higher is less exact, and more robust to noise and to a changed room.
  double regularisation = 3e-5;
  /// The length of the inverse filters; 0 follows the bank.
  std::size_t taps = 0;
  /// The pseudo-inverse's band-pass D.
  std::optional<Band> band;
  Feedback feedback = Feedback::kAuto;
  /// Where designed filters are kept; empty keeps none.
  std::filesystem::path cache;
};

struct MotionSettings {
  double rate_hz = 240;
  std::optional<double> fade_ms;
  bool blend = true;

  Motion at(double sample_rate) const {
    const auto hop = std::max(8L, std::lround(sample_rate / rate_hz));
    const auto fade =
        fade_ms ? std::clamp(std::lround(*fade_ms * sample_rate / 1000), 1L, hop) : hop;
    return {static_cast<std::size_t>(hop), static_cast<std::size_t>(fade), blend};
  }
};

}  // namespace roomwire
