#pragma once

#include <optional>
#include <vector>

#include "net/address.hpp"

namespace roomwire {

/// Finds the address of a name at which a decoder answers. A one-way link never answers, so the
/// chosen address keeps the stream, and the others get short turns of it as well.
class AddressChooser {
 public:
  /// Call it often, with the name's addresses, of which there is at least one.
  void tick(const std::vector<Address>& all, double now);
  /// An answer has come. False if that is none of the addresses.
  bool hear(const Address& from, double now);
  /// There is no route to the chosen address.
  void give_up(double now);

  const Address& chosen() const { return chosen_; }
  const std::optional<Address>& on_trial() const { return on_trial_; }

 private:
  bool is_answered(double now) const { return now < answered_until_; }

  std::vector<Address> all_;
  Address chosen_;
  std::optional<Address> on_trial_;
  std::size_t next_trial_ = 0;
  double next_turn_ = 0;
  double answered_until_ = 0;
};

}  // namespace roomwire
