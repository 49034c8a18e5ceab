#pragma once

namespace roomwire {

struct LearningSettings {
  bool enabled = true;
  /// Use what has been learned, and learn no more.
  bool frozen = false;
  /// Whether what was learned is kept for the next start.
  bool remember = true;
};

}  // namespace roomwire
