#pragma once

#include <optional>
#include <string>
#include <vector>

namespace roomwire {

/// A chart of y against x or, with `to_scale`, a plan of a room seen from above.
struct Plot {
  struct Axis {
    /// With its unit: "Look-ahead (ms)".
    std::string label;
    bool logarithmic = false;
    /// Where absent, the axis follows the data. What lies outside is cut off.
    std::optional<double> least;
    std::optional<double> most;
    /// Round numbers, if empty.
    std::vector<double> ticks;
  };

  struct Point {
    double x = 0;
    double y = 0;
    /// Written beside its marker.
    std::string label;
  };

  enum class Style { kLineAndMarkers, kLine, kDashed, kMarkers, kDots };

  struct Series {
    /// For the legend, which leaves out a series with no name.
    std::string name;
    /// A point that is not finite leaves a gap.
    std::vector<Point> points;
    Style style = Style::kLineAndMarkers;
    /// A place in the palette, or kGrey. By default, the series' own place in the plot.
    std::optional<int> colour;
  };
  static constexpr int kGrey = -1;

  std::string title;
  Axis x;
  Axis y;
  std::vector<Series> series;
  /// A unit is as long on one axis as on the other.
  bool to_scale = false;
  double width = 720;
  double height = 420;
};

/// A whole SVG file, which may also stand inside HTML. It follows the reader's light or dark theme.
std::string svg(const Plot& plot);

}  // namespace roomwire
