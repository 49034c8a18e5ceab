#include "room-tool/plot/plot.hpp"

#include <doctest/doctest.h>

#include <cmath>

namespace roomwire {
namespace {

bool holds(const Plot& plot, std::string_view part) {
  return svg(plot).find(part) != std::string::npos;
}

/// Its data area is 200 pixels wide and 100 high.
Plot small_plot(std::vector<Plot::Point> points) {
  return {.series = {{"", std::move(points), Plot::Style::kLine}}, .width = 288, .height = 176};
}

TEST_CASE("a plot puts points where its axes say") {
  Plot plot = small_plot({{1, 0}, {10, 5}, {100, 10}});
  plot.x = {.logarithmic = true, .least = 1, .most = 100};
  plot.y = {.least = 0, .most = 10};
  CHECK(holds(plot, "M0.0 100.0L100.0 50.0L200.0 0.0"));
  CHECK(holds(plot, ">100</text>"));

  plot.series[0].points[1].y = NAN;
  CHECK(holds(plot, "M0.0 100.0M200.0 0.0"));
}

TEST_CASE("a plan is to scale") {
  Plot plot = small_plot({{0, 0}, {1, 1}});
  plot.x = plot.y = {.least = 0, .most = 1};
  plot.to_scale = true;
  CHECK(holds(plot, "M50.0 100.0L150.0 0.0"));
}

TEST_CASE("a plot of nothing, or of one point, has finite coordinates") {
  for (const Plot& plot : {small_plot({}), small_plot({{3, 3}}), small_plot({{0, -INFINITY}})}) {
    CHECK_FALSE(holds(plot, "nan"));
    CHECK_FALSE(holds(plot, "inf"));
  }
}

TEST_CASE("names in a plot stay text") {
  const std::string name = "<b a='1'>&";
  const Plot plot{.title = name, .x = {name}, .series = {{name, {{0, 0, name}}}}};
  CHECK_FALSE(holds(plot, "<b"));
  CHECK(holds(plot, "&#60;b a=&#39;1&#39;&#62;&#38;"));
}

}  // namespace
}  // namespace roomwire
