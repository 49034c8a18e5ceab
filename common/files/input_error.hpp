#pragma once

#include <stdexcept>

namespace roomwire {

/// Something that the user gave is wrong: exit status 2. The message names the file, the place
/// and the remedy, as in "room.yaml:7: unknown key 'delay'; did you mean 'delay_ms'?".
/// Any other exception is a failure while running: exit status 1.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace roomwire
