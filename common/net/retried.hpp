#pragma once

#include <spdlog/spdlog.h>

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "net/address.hpp"

namespace roomwire {

/// A socket or a relay that is opened as soon as its name resolves and its network is up, at the
/// first of the name's addresses that will do.
template <typename Connection>
class Retried {
 public:
  using Open = std::function<std::unique_ptr<Connection>(const NamedAddress&)>;

  /// Throws InputError only for what cannot come right by itself, such as a port that is taken.
  Retried(const std::string& address, Open open)
      : name_(NamedAddress::patient(address)), open_(std::move(open)) {
    try_to_open<NotUpYet>();
  }

  /// Call it often. It does not block.
  void tick(double now) {
    name_.refresh(now);
    if (connection_ || now < next_try_) return;
    next_try_ = now + kInterval;
    try_to_open<InputError>();
  }

  /// Null until it is open. It then stays open.
  Connection* get() const { return connection_.get(); }
  const NamedAddress& name() const { return name_; }
  /// Empty once it is open.
  const std::string& problem() const { return problem_; }

 private:
  static constexpr double kInterval = 0.5;

  template <typename Passing>
  void try_to_open() {
    std::string problem = name_.problem();
    for (std::size_t tried = 0; tried < name_.all().size() && !connection_; ++tried) {
      try {
        connection_ = open_(name_);
        problem.clear();
      } catch (const Passing& error) {
        if (tried == 0) problem = error.what();
        name_.try_next();
      }
    }
    if (problem == problem_) return;
    problem_ = problem;
    if (connection_) {
      spdlog::info("{} can be reached now", name_.address().text());
    } else {
      spdlog::warn("{}; trying again until it works", problem_);
    }
  }

  NamedAddress name_;
  Open open_;
  std::unique_ptr<Connection> connection_;
  std::string problem_;
  double next_try_ = 0;
};

}  // namespace roomwire
