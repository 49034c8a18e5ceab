#include "monitor/ledger.hpp"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "files/text.hpp"

namespace roomwire {
namespace {

using Json = nlohmann::ordered_json;

struct Unit {
  std::string_view in_json;
  std::string_view in_metrics;
  double scale;
};

constexpr std::array<Unit, 8> kUnits{{{"_ms", "_seconds", 1e-3},
                                      {"_s", "_seconds", 1},
                                      {"_db", "_decibels", 1},
                                      {"_hz", "_hertz", 1},
                                      {"_m", "_meters", 1},
                                      {"_c", "_celsius", 1},
                                      {"_kbps", "_bytes_per_second", 125},
                                      {"", "", 1}}};

/// The name of the metric for a figure, and the factor that takes its value there.
std::pair<std::string, double> in_base_unit(const std::string& name) {
  const Unit& unit = *std::ranges::find_if(
      kUnits, [&](const Unit& known) { return name.ends_with(known.in_json); });
  return {name.substr(0, name.size() - unit.in_json.size()) + std::string(unit.in_metrics),
          unit.scale};
}

/// Digits beyond the sixth decimal would only lengthen the text.
double rounded(std::optional<double> value) {
  return value && std::isfinite(*value) ? std::round(*value * 1e6) / 1e6 : NAN;
}

std::string label_value(std::string_view text) {
  const std::string utf8 = Json::parse(json_string(text));
  return replaced(replaced(replaced(utf8, "\\", "\\\\"), "\"", "\\\""), "\n", "\\n");
}

}  // namespace

std::string json_string(std::string_view text) {
  return Json(text).dump(-1, ' ', false, Json::error_handler_t::replace);
}

Ledger Ledger::inside(Json& object, const std::string& step, const std::string& prefix) const {
  Ledger inner = *this;
  inner.object_ = &object;
  inner.json_path_ += step + ".";
  inner.prefix_ = "roomwire_" + prefix + "_";
  return inner;
}

Ledger Ledger::group(const std::string& name, const std::string& prefix) const {
  return inside(json()[name], name, prefix);
}

Ledger Ledger::item(const std::string& name, const std::string& prefix) const {
  return inside(json()[name].emplace_back(), name + "[]", prefix);
}

Ledger Ledger::labelled(const std::string& label, std::string_view value) const {
  Ledger result = *this;
  result.label_names_.push_back(label);
  result.labels_ +=
      fmt::format("{}{}=\"{}\"", labels_.empty() ? "" : ",", label, label_value(value));
  return result;
}

void Ledger::gauge(const std::string& name, std::optional<double> value,
                   std::string_view help) const {
  json()[name] = rounded(value);
  const auto [base_name, scale] = in_base_unit(name);
  metric(base_name, "gauge", rounded(value) * scale, help, name);
}

void Ledger::total(const std::string& name, double value, std::string_view help) const {
  json()[name] = rounded(value);
  const auto [base_name, scale] = in_base_unit(name);
  metric(base_name + "_total", "counter", rounded(value) * scale, help, name);
}

void Ledger::counter(const std::string& name, std::uint64_t value, std::string_view help) const {
  json()[name] = value;
  metric(name + "_total", "counter", static_cast<double>(value), help, name);
}

void Ledger::flag(const std::string& name, bool value, std::string_view help) const {
  json()[name] = value;
  metric(name, "gauge", value ? 1 : 0, help, name);
}

void Ledger::state(const std::string& name, std::string_view value, std::string_view help) const {
  json()[name] = value;
  labelled(name, value).metric(name, "gauge", 1, help, name);
}

void Ledger::metric(const std::string& name, std::string_view type, double value,
                    std::string_view help, const std::string& json_name) const {
  const auto [entry, is_new] = metrics_->try_emplace(prefix_ + name);
  if (is_new) {
    entry->second = {std::string(type), std::string(help), json_path_ + json_name, label_names_};
  }
  entry->second.samples +=
      fmt::format("{}{} {}\n", entry->first, labels_.empty() ? "" : "{" + labels_ + "}",
                  std::isnan(value) ? "NaN" : fmt::format("{:.15g}", value));
}

}  // namespace roomwire
