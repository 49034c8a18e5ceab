#include <fmt/core.h>
#include <sndfile.h>
#include <spdlog/spdlog.h>

#include <cmath>
#include <map>

#include "dsp/kernels.hpp"
#include "files/endings.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "files/sound_file.hpp"
#include "files/wav_header.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kWrittenFrames = 1024;
constexpr std::size_t kMostFlacChannels = 8;
/// Its sizes have 32 bits.
constexpr double kLargestAiffBytes = 4.29e9;

int container_of(int format) {
  return format & SF_FORMAT_TYPEMASK;
}

bool holds_floats(int format) {
  return (format & SF_FORMAT_SUBMASK) == SF_FORMAT_FLOAT;
}

int format_for(const std::filesystem::path& file, std::size_t channels) {
  static const std::map<std::string, int> kFormats{
      {".aif", SF_FORMAT_AIFF | SF_FORMAT_PCM_24},  {".aiff", SF_FORMAT_AIFF | SF_FORMAT_PCM_24},
      {".aifc", SF_FORMAT_AIFF | SF_FORMAT_FLOAT},  {".caf", SF_FORMAT_CAF | SF_FORMAT_FLOAT},
      {".flac", SF_FORMAT_FLAC | SF_FORMAT_PCM_24}, {".w64", SF_FORMAT_W64 | SF_FORMAT_FLOAT}};
  const std::string ending = ending_of(file);
  if (ending == ".amb") {
    throw InputError(fmt::format(
        "{}: that ending says Furse-Malham B-format (W, X, Y, Z), and Ambisonics is written as "
        "AmbiX (W, Y, Z, X); end it in .wav or .caf",
        file.string()));
  }
  if (ending == ".flac" && channels > kMostFlacChannels) {
    throw InputError(
        fmt::format("{}: FLAC holds up to {} channels, and there are {}; end it in .wav",
                    file.string(), kMostFlacChannels, channels));
  }
  if (const auto found = kFormats.find(ending); found != kFormats.end()) return found->second;
  require_ending(file, "WAV", {".wav", ".wave", ".bwf", ".rf64"});
  return SF_FORMAT_RF64 | SF_FORMAT_FLOAT;
}

}  // namespace

void require_sound_format(const std::filesystem::path& file, std::size_t channels) {
  format_for(file, channels);
}

SoundWriter::SoundWriter(const std::filesystem::path& file, std::size_t channels,
                         double sample_rate, Mode mode)
    : file_(file),
      mode_(mode),
      format_(format_for(file, channels)),
      pending_(file),
      handle_(nullptr, &sf_close),
      interleaved_(kWrittenFrames * channels),
      labelled_(channels <= 2) {
  SF_INFO info{.samplerate = static_cast<int>(std::lround(sample_rate)),
               .channels = static_cast<int>(channels),
               .format = format_};
  handle_.reset(sf_open(pending_.temporary().c_str(), SFM_WRITE, &info));
  if (!handle_) {
    throw InputError(fmt::format("{}: cannot be written with {} channels at {} Hz ({})",
                                 file.string(), channels, sample_rate, sf_strerror(nullptr)));
  }
  const std::string ending = ending_of(file);
  if (container_of(format_) == SF_FORMAT_RF64 && ending != ".rf64") {
    sf_command(handle_.get(), SFC_RF64_AUTO_DOWNGRADE, nullptr, SF_TRUE);
  }
  if (ending == ".bwf") {
    SF_BROADCAST_INFO broadcast{};
    sf_command(handle_.get(), SFC_SET_BROADCAST_INFO, &broadcast, sizeof broadcast);
  }
  // Otherwise a sample beyond full scale would wrap round.
  if (!holds_floats(format_)) sf_command(handle_.get(), SFC_SET_CLIPPING, nullptr, SF_TRUE);
  if (mode == Mode::kGrowing) pending_.commit();
}

void SoundWriter::write(ConstView block) {
  samples_ += static_cast<double>(block.channels() * block.frames());
  if (container_of(format_) == SF_FORMAT_AIFF &&
      samples_ * (holds_floats(format_) ? 4 : 3) > kLargestAiffBytes) {
    throw std::runtime_error(file_.string() + ": AIFF holds up to 4 GiB; end the name in .wav");
  }
  if (!holds_floats(format_)) peak_ = std::max(peak_, peak_of(block));
  for (std::size_t done = 0; done < block.frames(); done += kWrittenFrames) {
    const ConstView part = block.slice(done, std::min(kWrittenFrames, block.frames() - done));
    for (std::size_t channel = 0; channel < part.channels(); ++channel) {
      for (std::size_t frame = 0; frame < part.frames(); ++frame) {
        interleaved_[frame * part.channels() + channel] = part[channel][frame];
      }
    }
    const auto count = static_cast<sf_count_t>(part.frames());
    if (sf_writef_float(handle_.get(), interleaved_.data(), count) != count) {
      throw std::runtime_error(
          fmt::format("{}: cannot be written ({})", file_.string(), sf_strerror(handle_.get())));
    }
  }
  if (mode_ != Mode::kGrowing) return;
  sf_command(handle_.get(), SFC_UPDATE_HEADER_NOW, nullptr, 0);
  remove_labels();
}

void SoundWriter::finish() {
  if (const int error = sf_close(handle_.release()); error != 0) {
    throw std::runtime_error(
        fmt::format("{}: cannot be written ({})", file_.string(), sf_error_number(error)));
  }
  remove_labels();
  pending_.commit();
  if (peak_ > 1) {
    spdlog::warn(
        "{}: it is clipped, since the sound goes {:.1f} dB beyond full scale; end the name in "
        ".wav, "
        "which holds any level",
        file_.string(), 20 * std::log10(peak_));
  }
}

void SoundWriter::remove_labels() {
  if (!labelled_ && container_of(format_) == SF_FORMAT_RF64) {
    clear_channel_mask(pending_.temporary());
  }
}

void write_sound(const std::filesystem::path& file, ConstView signal, double sample_rate) {
  require_disk(file, sample_bytes(signal.channels(), signal.frames()));
  SoundWriter writer(file, signal.channels(), sample_rate);
  writer.write(signal);
  writer.finish();
}

}  // namespace roomwire
