#include "net/relay_protocol.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace roomwire::test {

void fuzz(FuzzInput input) {
  const std::optional<Address> address = media_address(input.rest());
  expect(!address || address->port != 0, "an address has a port");
  const std::optional<RelayMessage> message = parse_relay_message(input.rest());
  if (!message) return;
  const std::optional<RelayMessage> again = parse_relay_message(encode_relay_message(*message));
  expect(again && again->fields == message->fields, "a message survives being written and read");
}

}  // namespace roomwire::test
