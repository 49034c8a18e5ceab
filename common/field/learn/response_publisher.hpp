#pragma once

#include <cmath>
#include <functional>

#include "field/extract/extractor.hpp"
#include "field/learn/learned_store.hpp"
#include "field/learn/learner.hpp"
#include "realtime/retried_save.hpp"

namespace roomwire {

/// The part of a link that carries responses. See Sender.
struct ResponseLink {
  std::function<void(std::uint32_t version, std::string preview, std::string full)> publish;
  std::function<bool(std::uint32_t version)> delivered;
  std::function<void(std::uint32_t version, std::int64_t emitted)> switch_to;
  std::function<double()> response_rate = [] { return HUGE_VAL; };

  template <typename Link>
  static ResponseLink of(Link& link) {
    return {std::bind_front(&Link::publish, &link), std::bind_front(&Link::delivered, &link),
            std::bind_front(&Link::switch_to, &link), std::bind_front(&Link::response_rate, &link)};
  }
};

/// Puts a model to use at both sites: it codes the responses, sends them, and once they have
/// arrived names the sample at which all switch. The encoder uses them as the decoders have them.
/// It is for one thread; `now` counts the frames that the encoder has captured.
class ResponsePublisher {
 public:
  /// If something is stored, the extractor starts with that.
  ResponsePublisher(Extractor& extractor, SharedModel bank, LearnedStore store);

  void connect(ResponseLink link) { link_ = std::move(link); }

  /// When it is not busy. `fit_db` says how finely to code. The bank's model is version 0.
  /// False if no decoder would take the responses.
  bool offer(const SharedModel& model, double fit_db, std::int64_t now);
  void poll(std::int64_t now);
  bool busy() const { return next_.has_value(); }

  /// The newest model that was offered, in use or on its way.
  const SharedModel& newest() const { return next_ ? next_->model : in_use_; }
  std::uint32_t version() const { return version_; }
  /// Why what was learned could not be stored; else empty.
  std::string failure() const { return saving_.failure(); }

 private:
  struct Version {
    std::uint32_t number = 0;
    SharedModel model;
    LearnedStore::Learned coded;
    std::string preview;
    /// It is sent from this frame on.
    std::int64_t ready = 0;
    bool published = false;
  };

  std::optional<Version> code(const SharedModel& model, double fit_db) const;
  void restore();
  void switch_over(std::int64_t now);

  Extractor& extractor_;
  RoomShape shape_;
  SharedModel bank_;
  LearnedStore store_;
  ResponseLink link_;

  SharedModel in_use_;
  std::uint32_t version_ = 0;
  std::uint32_t last_number_ = 0;
  /// What the extractor started with, until the link has been told.
  bool announced_ = false;
  std::optional<LearnedStore::Learned> restored_;
  std::optional<Version> next_;
  RetriedSave saving_;
};

}  // namespace roomwire
