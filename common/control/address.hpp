#pragma once

#include <string>
#include <string_view>
#include <variant>

namespace roomwire {

// Each control has one address, for HTTP and OSC alike: "/play/oslo/source/violin/gain".

/// What a control is set to. A button takes `true`, or the name of a player.
using ControlValue = std::variant<bool, double, std::string>;

struct Change {
  std::string address;
  ControlValue value;
};

/// A user's name as one part of an address. All but ASCII letters, digits, '-', '_' and '.' is
/// percent-encoded, so that no name can be taken for a path or for an OSC pattern.
std::string address_part(std::string_view name);
/// The same address in the desk's own spelling, whichever of its letters the sender encoded.
std::string canonical_address(std::string_view address);

}  // namespace roomwire
