#pragma once

#include <cstdint>
#include <map>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace roomwire {

/// Any bytes as a JSON string, with its quotes. What is not UTF-8 is replaced.
std::string json_string(std::string_view text);

/// Enters each figure both in a JSON object and among Prometheus metrics. JSON keeps the units
/// that engineers use; metrics get base units, so "jitter_ms" becomes "jitter_seconds".
class Ledger {
 public:
  struct Metric {
    std::string type;
    std::string help;
    /// Where the figure is in the JSON, as in "streams[].link.jitter_ms".
    std::string json_path;
    std::vector<std::string> label_names;
    /// Lines of the text format.
    std::string samples;
  };
  using Metrics = std::map<std::string, Metric>;

  Ledger(nlohmann::ordered_json& object, Metrics& metrics) : object_(&object), metrics_(&metrics) {}

  // A ledger that these return must be finished with before this one is used again.

  /// The object `name`, whose metrics begin with "roomwire_<prefix>_".
  Ledger group(const std::string& name, const std::string& prefix) const;
  /// A new object in the list `name`.
  Ledger item(const std::string& name, const std::string& prefix) const;
  Ledger labelled(const std::string& label, std::string_view value) const;

  /// An absent value is null in JSON, and NaN as a metric.
  void gauge(const std::string& name, std::optional<double> value, std::string_view help) const;
  void counter(const std::string& name, std::uint64_t value, std::string_view help) const;
  /// A counter with a unit.
  void total(const std::string& name, double value, std::string_view help) const;
  void flag(const std::string& name, bool value, std::string_view help) const;
  /// One of a few fixed words. As a metric it is 1, with the word as its label.
  void state(const std::string& name, std::string_view value, std::string_view help) const;
  /// For what is in only one of the two.
  nlohmann::ordered_json& json() const { return *object_; }
  void metric(const std::string& name, std::string_view type, double value, std::string_view help,
              const std::string& json_name) const;

 private:
  Ledger inside(nlohmann::ordered_json& object, const std::string& step,
                const std::string& prefix) const;

  nlohmann::ordered_json* object_;
  Metrics* metrics_;
  std::string json_path_;
  std::string prefix_ = "roomwire_";
  std::vector<std::string> label_names_;
  std::string labels_;
};

}  // namespace roomwire
