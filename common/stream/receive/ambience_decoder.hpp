#pragma once

#include <memory>
#include <string_view>

#include "dsp/signal.hpp"
#include "stream/wire/codec.hpp"

namespace roomwire {

/// Turns a FrameCoder's ambience into one frame of every microphone, aligned with the sources'
/// decoded frame. For the audio thread: only the constructor allocates.
class AmbienceDecoder {
 public:
  AmbienceDecoder(const Format& format, std::size_t microphones);
  ~AmbienceDecoder();

  /// No bytes are a frame too, of silence. False if the bytes are not a frame; it must then be
  /// concealed.
  bool decode(std::string_view bytes, View microphones);
  /// Invents a frame that carries on from the last. The caller fades a long run of them out.
  void conceal(View microphones);
  /// Gives the next part of a long frame, in the place of the next frame. False if there is none.
  bool play_on(View microphones);
  /// The share of the sources that the last frame held too, and which is not to be rendered.
  float withheld() const;
  /// Forgets the earlier frames.
  void reset();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
