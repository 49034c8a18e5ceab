#include "net/address_chooser.hpp"

#include <algorithm>

namespace roomwire {
namespace {

constexpr double kFirstAnswerDue = 0.5;
/// A link that stalls for less is not given twice the packets.
constexpr double kAnswerPatience = 2;
/// Long enough to hold a description of the stream.
constexpr double kTurnSeconds = 0.3;
constexpr double kPauseBetweenRounds = 1.2;

}  // namespace

void AddressChooser::tick(const std::vector<Address>& all, double now) {
  if (all != all_) all_ = all;
  if (std::ranges::count(all_, chosen_) == 0) {
    chosen_ = all_.front();
    on_trial_.reset();
    answered_until_ = 0;
    next_turn_ = now + kFirstAnswerDue;
  }
  if (is_answered(now) || now < next_turn_) return;
  if (next_trial_ < all_.size() && all_[next_trial_] == chosen_) ++next_trial_;
  if (next_trial_ < all_.size()) {
    on_trial_ = all_[next_trial_++];
    next_turn_ = now + kTurnSeconds;
  } else {
    on_trial_.reset();
    next_trial_ = 0;
    next_turn_ = now + kPauseBetweenRounds;
  }
}

bool AddressChooser::hear(const Address& from, double now) {
  const auto found = std::ranges::find(all_, from);
  if (found == all_.end()) return false;
  if (from != chosen_ && is_answered(now)) return true;
  chosen_ = *found;
  on_trial_.reset();
  next_trial_ = 0;
  answered_until_ = now + kAnswerPatience;
  return true;
}

void AddressChooser::give_up(double now) {
  if (is_answered(now)) return;
  const auto next = std::next(std::ranges::find(all_, chosen_));
  chosen_ = next == all_.end() ? all_.front() : *next;
  if (on_trial_ == chosen_) on_trial_.reset();
}

}  // namespace roomwire
