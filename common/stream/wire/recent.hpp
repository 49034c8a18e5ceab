#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <vector>

namespace roomwire {

/// The values that were noted in the last `span` seconds.
class Recent {
 public:
  explicit Recent(double span) : span_(span) {}

  void note(double now, double value) {
    forget(now);
    notes_.push_back({now, value});
  }
  void forget(double now) {
    while (!notes_.empty() && notes_.front().time <= now - span_) notes_.pop_front();
  }

  std::size_t count() const { return notes_.size(); }
  double sum() const {
    double total = 0;
    for (const Note& note : notes_) total += note.value;
    return total;
  }
  /// The largest after `skipped` larger ones; 0 if there are too few.
  double largest(std::size_t skipped = 0) const {
    if (skipped >= notes_.size()) return 0;
    std::vector<Note> top(skipped + 1);
    std::ranges::partial_sort_copy(notes_, top, std::greater(), &Note::value, &Note::value);
    return top.back().value;
  }
  double smallest() const {
    return notes_.empty() ? 0 : std::ranges::min(notes_, {}, &Note::value).value;
  }

 private:
  struct Note {
    double time = 0;
    double value = 0;
  };

  double span_;
  std::deque<Note> notes_;
};

/// How fast one running total has lately grown against another: lost against sent, or bytes
/// against time.
class RecentRatio {
 public:
  explicit RecentRatio(double span) : above_(span), below_(span) {}

  void note(double now, double total_above, double total_below) {
    above_.note(now, total_above - last_above_);
    below_.note(now, total_below - last_below_);
    last_above_ = total_above;
    last_below_ = total_below;
  }
  double value() const { return below_.sum() > 0 ? above_.sum() / below_.sum() : 0; }

 private:
  Recent above_;
  Recent below_;
  double last_above_ = 0;
  double last_below_ = 0;
};

}  // namespace roomwire
