#include "files/sound_file.hpp"

#include <fmt/core.h>
#include <sndfile.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <sstream>

#include "dsp/kernels.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kChunkFrames = 1024;

/// libsndfile reads what there is of a truncated file, and says so only in its log.
bool is_truncated(SNDFILE* handle) {
  std::array<char, 16384> log{};
  sf_command(handle, SFC_GET_LOG_INFO, log.data(), log.size() - 1);
  std::istringstream lines(log.data());
  for (std::string line; std::getline(lines, line);) {
    std::array<char, 5> chunk{};
    long long promised = 0;
    long long found = 0;
    if (std::sscanf(
            line.c_str(),
            "*** Calculated frame count %lld does not match value from 'ds64' chunk of %lld",
            &found, &promised) == 2 &&
        found < promised) {
      return true;
    }
    if (std::sscanf(line.c_str(), " %4s : %lld (should be %lld)", chunk.data(), &promised,
                    &found) != 3)
      continue;
    // A program that writes to a pipe cannot know the length, and promises about 2 or 4 GiB.
    const bool unknown = promised <= 0xFFFFFFFF && (promised & 0x7FFF0000) == 0x7FFF0000;
    const std::string_view name = chunk.data();
    if ((name == "data" || name == "SSND" || name == "riff") && found < promised && !unknown)
      return true;
  }
  return false;
}

InputError truncated(const std::filesystem::path& file) {
  return InputError{file.string() +
                    ": is truncated: it ends before its header says; copy or export it again"};
}

}  // namespace

SoundReader::SoundReader(const std::filesystem::path& file)
    : file_(file), handle_(nullptr, &sf_close) {
  require_file(file);
  SF_INFO info{};
  handle_.reset(sf_open(file.c_str(), SFM_READ, &info));
  if (!handle_) {
    throw InputError(fmt::format("{}: is not a sound file, or is damaged ({}); export it as WAV",
                                 file.string(), sf_strerror(nullptr)));
  }
  if (is_truncated(handle_.get())) throw truncated(file);
  if (info.frames <= 0) throw InputError(file.string() + ": holds no samples; export it again");
  channels_ = static_cast<std::size_t>(info.channels);
  frames_ = static_cast<std::size_t>(info.frames);
  sample_rate_ = info.samplerate;
  interleaved_.resize(kChunkFrames * channels_);
}

std::size_t SoundReader::read(View block) {
  const std::size_t wanted = std::min(block.frames(), frames_ - position_);
  for (std::size_t done = 0; done < wanted; done += kChunkFrames) {
    const View part = block.slice(done, std::min(kChunkFrames, wanted - done));
    const auto count = static_cast<sf_count_t>(part.frames());
    if (sf_readf_float(handle_.get(), interleaved_.data(), count) != count) throw truncated(file_);
    for (std::size_t channel = 0; channel < channels_; ++channel) {
      for (std::size_t frame = 0; frame < part.frames(); ++frame) {
        const float sample = interleaved_[frame * channels_ + channel];
        if (!std::isfinite(sample)) {
          throw InputError(
              fmt::format("{}: channel {} holds NaN or infinity at sample {}; export it again",
                          file_.string(), channel + 1, position_ + frame));
        }
        part[channel][frame] = sample;
      }
    }
    position_ += part.frames();
  }
  silence(block.slice(wanted, block.frames() - wanted));
  return wanted;
}

SoundWriter::SoundWriter(const std::filesystem::path& file, std::size_t channels,
                         double sample_rate, Mode mode)
    : file_(file),
      mode_(mode),
      pending_(file),
      handle_(nullptr, &sf_close),
      interleaved_(kChunkFrames * channels) {
  SF_INFO info{.samplerate = static_cast<int>(std::lround(sample_rate)),
               .channels = static_cast<int>(channels),
               .format = SF_FORMAT_RF64 | SF_FORMAT_FLOAT};
  handle_.reset(sf_open(pending_.temporary().c_str(), SFM_WRITE, &info));
  if (!handle_) {
    throw InputError(fmt::format("{}: cannot be written with {} channels at {} Hz ({})",
                                 file.string(), channels, sample_rate, sf_strerror(nullptr)));
  }
  sf_command(handle_.get(), SFC_RF64_AUTO_DOWNGRADE, nullptr, SF_TRUE);
  if (mode == Mode::kGrowing) pending_.commit();
}

void SoundWriter::write(ConstView block) {
  for (std::size_t done = 0; done < block.frames(); done += kChunkFrames) {
    const ConstView part = block.slice(done, std::min(kChunkFrames, block.frames() - done));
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
  if (mode_ == Mode::kGrowing) sf_command(handle_.get(), SFC_UPDATE_HEADER_NOW, nullptr, 0);
}

void SoundWriter::finish() {
  if (const int error = sf_close(handle_.release()); error != 0) {
    throw std::runtime_error(
        fmt::format("{}: cannot be written ({})", file_.string(), sf_error_number(error)));
  }
  pending_.commit();
}

Sound read_sound(const std::filesystem::path& file) {
  SoundReader reader(file);
  require_memory(sample_bytes(reader.channels(), reader.frames()), file.string());
  Sound sound{Signal(reader.channels(), reader.frames()), reader.sample_rate()};
  reader.read(sound.signal);
  return sound;
}

void require_sound(const std::filesystem::path& file) {
  SoundReader reader(file);
  Signal block(reader.channels(), 1024);
  float peak = 0;
  while (reader.read(block) > 0) peak = std::max(peak, peak_of(block));
  if (peak == 0) throw InputError(file.string() + ": is silent; check that it is the right file");
}

void write_sound(const std::filesystem::path& file, ConstView signal, double sample_rate) {
  require_disk(file, sample_bytes(signal.channels(), signal.frames()));
  SoundWriter writer(file, signal.channels(), sample_rate);
  writer.write(signal);
  writer.finish();
}

}  // namespace roomwire
