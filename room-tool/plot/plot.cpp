#include "room-tool/plot/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "files/markup.hpp"

namespace roomwire {
namespace {

using Style = Plot::Style;

constexpr double kLeft = 64;
constexpr double kRight = 24;
constexpr double kBottom = 52;
constexpr double kLegendRow = 22;
/// A generous mean, since the reader's font is not known.
constexpr double kLetterWidth = 7.2;
constexpr int kColours = 6;

// Each colour has its own marker, so that a plot also reads without colour.
constexpr std::array<const char*, kColours> kMarkers{"m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
                                                     "m-3.6-3.6h7.2v7.2h-7.2z",
                                                     "m0-5 5 8.5h-10z",
                                                     "m0-5 5 5-5 5-5-5z",
                                                     "m0 5 5-8.5h-10z",
                                                     "m5 0-8.5 5v-10z"};
constexpr const char* kDot = "m-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0";

constexpr const char* kStyleSheet = R"(<style>
.plot{font:13px system-ui,sans-serif}.plot .back{fill:#fff}.plot text{fill:#424a53}
.plot .title{font-size:15px;font-weight:600;fill:#1f2328}.plot .grid{stroke:#e4e8ec}
.plot .line{fill:none;stroke:currentColor;stroke-width:2;stroke-linejoin:round}
.plot .dashed{stroke-dasharray:6 5;stroke-width:1.5}.plot .mark{fill:currentColor}
.plot .grey{color:#8c959f}.plot .c0{color:#0969da}.plot .c1{color:#d1570b}.plot .c2{color:#14866d}
.plot .c3{color:#8250df}.plot .c4{color:#bf3989}.plot .c5{color:#9a6700}
@media(prefers-color-scheme:dark){.plot .back{fill:#0d1117}.plot text{fill:#b1bac4}
.plot .title{fill:#e6edf3}.plot .grid{stroke:#262c36}.plot .c0{color:#58a6ff}
.plot .c1{color:#ffa657}.plot .c2{color:#3fd0a4}.plot .c3{color:#bc8cff}.plot .c4{color:#f778ba}
.plot .c5{color:#e3c341}}
</style>
)";

/// Maps values to pixels from 0 to `pixels`. `low` and `high` are logarithms if the axis is.
struct Scale {
  const Plot::Axis& axis;
  double pixels;
  double low = 0;
  double high = 1;

  double warp(double value) const { return axis.logarithmic ? std::log10(value) : value; }
  double operator()(double value) const { return (warp(value) - low) / (high - low) * pixels; }
  bool shows(double value) const { return std::abs((*this)(value) / pixels - 0.5) < 0.5001; }

  void fit(const Plot& plot, double Plot::Point::* coordinate) {
    low = std::numeric_limits<double>::infinity();
    high = -low;
    for (const Plot::Series& series : plot.series) {
      for (const Plot::Point& point : series.points) {
        const double value = warp(point.*coordinate);
        if (!std::isfinite(value)) continue;
        low = std::min(low, value);
        high = std::max(high, value);
      }
    }
    if (low > high) low = high = 0;
    const double share = plot.to_scale ? 0.1 : 0.04;
    const double margin = high - low > 1e-9 * std::abs(high) ? share * (high - low) : 1;
    low = axis.least ? warp(*axis.least) : low - margin;
    high = axis.most ? warp(*axis.most) : high + margin;
    if (!(high > low)) high = low + 1;
  }

  void widen_to(double units_per_pixel) {
    const double extra = (units_per_pixel * pixels - (high - low)) / 2;
    low -= extra;
    high += extra;
  }

  std::vector<double> ticks() const {
    std::vector<double> values = axis.ticks;
    if (values.empty()) values = axis.logarithmic ? decade_ticks() : even_ticks();
    std::erase_if(values, [&](double value) { return !shows(value); });
    return values;
  }

  std::vector<double> decade_ticks() const {
    std::vector<double> values;
    for (double decade = std::floor(low); decade <= std::min(high, 308.0); ++decade) {
      for (const double step : {1, 2, 5}) {
        if (step == 1 || pixels / (high - low) > 130) values.push_back(step * std::pow(10, decade));
      }
    }
    return values;
  }

  std::vector<double> even_ticks() const {
    const double rough = (high - low) / std::max(2.0, pixels / 48);
    const double decade = std::pow(10, std::floor(std::log10(rough)));
    const double step = decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : 2);
    std::vector<double> values;
    for (int i = 0; i <= pixels / 24; ++i) values.push_back((std::ceil(low / step) + i) * step);
    return values;
  }
};

bool has_line(Style style) {
  return style != Style::kMarkers && style != Style::kDots;
}

bool has_markers(Style style) {
  return style != Style::kLine && style != Style::kDashed;
}

std::string text(double x, double y, std::string_view attributes, std::string_view words) {
  return fmt::format("<text x='{:.1f}' y='{:.1f}' {}>{}</text>\n", x, y, attributes,
                     escape_markup(words));
}

/// Draws a series whose points are in pixels.
std::string draw(const Plot::Series& series, int place) {
  const int colour = series.colour.value_or(place);
  const char* marker = series.style == Style::kDots ? kDot : kMarkers[std::abs(colour) % kColours];
  std::string line;
  std::string marks;
  std::string labels;
  bool joined = false;
  for (const auto& [x, y, label] : series.points) {
    const bool finite = std::isfinite(x) && std::isfinite(y);
    if (finite) {
      line += fmt::format("{}{:.1f} {:.1f}", joined ? 'L' : 'M', x, y);
      marks += fmt::format("M{:.1f} {:.1f}{}", x, y, marker);
      if (!label.empty()) labels += text(x + 7, y - 6, "font-size='12'", label);
    }
    joined = finite;
  }
  std::string shapes;
  if (has_line(series.style)) {
    shapes += fmt::format("<path class='line{}' d='{}'/>",
                          series.style == Style::kDashed ? " dashed" : "", line);
  }
  if (has_markers(series.style)) {
    shapes += fmt::format("<path class='mark' d='{}'/>", marks);
  }
  return fmt::format("<g class='{}'>{}</g>\n{}",
                     colour < 0 ? "grey" : fmt::format("c{}", colour % kColours), shapes, labels);
}

/// The title and the legend. It moves `top` down past them.
std::string heading(const Plot& plot, double& top) {
  std::string result;
  if (!plot.title.empty()) result = text(kLeft, top += 16, "class='title'", plot.title);
  double x = std::numeric_limits<double>::infinity();
  for (int place = 0; const Plot::Series& series : plot.series) {
    const int colour = series.colour.value_or(place++);
    if (series.name.empty()) continue;
    const double width = 44 + kLetterWidth * static_cast<double>(series.name.size());
    if (x + width > plot.width) {
      x = kLeft;
      top += kLegendRow;
    }
    if (has_line(series.style)) {
      const Style stroke = has_markers(series.style) ? Style::kLine : series.style;
      result += draw({"", {{x, top - 4}, {x + 22, top - 4}}, stroke}, colour);
    }
    if (has_markers(series.style)) result += draw({"", {{x + 11, top - 4}}, series.style}, colour);
    result += text(x + 28, top, "", series.name);
    x += width;
  }
  top += 14;
  return result;
}

std::string axes(const Scale& x, const Scale& y, double top) {
  const auto number = [](double value) { return fmt::format("{:.6g}", value + 0.0); };
  const double bottom = top + y.pixels;
  std::string grid;
  std::string words;
  for (const double tick : x.ticks()) {
    grid += fmt::format("M{:.1f} {:.1f}V{:.1f}", kLeft + x(tick), top, bottom);
    words += text(kLeft + x(tick), bottom + 18, "text-anchor='middle'", number(tick));
  }
  for (const double tick : y.ticks()) {
    grid += fmt::format("M{:.1f} {:.1f}h{:.1f}", kLeft, bottom - y(tick), x.pixels);
    words += text(kLeft - 8, bottom - y(tick) + 4, "text-anchor='end'", number(tick));
  }
  return fmt::format("<path class='grid' d='{}'/>\n", grid) + words +
         text(kLeft + x.pixels / 2, bottom + 40, "text-anchor='middle'", x.axis.label) +
         text(-top - y.pixels / 2, 20, "text-anchor='middle' transform='rotate(-90)'",
              y.axis.label);
}

}  // namespace

std::string svg(const Plot& plot) {
  double top = 10;
  std::string body = heading(plot, top);
  Scale x{plot.x, plot.width - kLeft - kRight};
  Scale y{plot.y, std::max(100.0, plot.height - top - kBottom)};
  x.fit(plot, &Plot::Point::x);
  y.fit(plot, &Plot::Point::y);
  if (plot.to_scale) {
    const double coarser = std::max((x.high - x.low) / x.pixels, (y.high - y.low) / y.pixels);
    x.widen_to(coarser);
    y.widen_to(coarser);
  }
  body += axes(x, y, top);
  // A nested <svg> cuts off what lies outside it, and needs no id that must be unique in a page.
  body +=
      fmt::format("<svg x='{}' y='{}' width='{}' height='{}'>\n", kLeft, top, x.pixels, y.pixels);
  for (int place = 0; Plot::Series series : plot.series) {
    for (Plot::Point& point : series.points)
      point = {x(point.x), y.pixels - y(point.y), point.label};
    body += draw(series, place++);
  }
  return fmt::format(
      "<svg xmlns='http://www.w3.org/2000/svg' class='plot' role='img' aria-label='{0}' "
      "width='{1}' height='{2}' viewBox='0 0 {1} {2}'>\n{3}"
      "<rect class='back' width='{1}' height='{2}' rx='8'/>\n{4}</svg>\n</svg>\n",
      escape_markup(plot.title), plot.width, top + y.pixels + kBottom, kStyleSheet, body);
}

}  // namespace roomwire
