#pragma once

#include <string>
#include <string_view>

// Sound goes up to 400 times a second, so Protobuf's tags and lengths would cost as much as a
// channel of ambience. The packed form does without them. Its first byte has the top bit set, which
// no tag of a Message or a Sound has. docs/wire-format.md gives the layout.

namespace roomwire {

namespace wire {
class Message;
class Sound;
}  // namespace wire

std::string pack_sound(const wire::Sound& sound);
/// Packed if it holds a Sound or a Part and nothing else. It is never longer than in Protobuf.
std::string pack_message(const wire::Message& message);

/// These take either form. The bytes are untrusted.
bool parse_sound(std::string_view bytes, wire::Sound& sound);
bool parse_message(std::string_view bytes, wire::Message& message);

}  // namespace roomwire
