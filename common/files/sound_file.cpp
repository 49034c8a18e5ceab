#include "files/sound_file.hpp"

#include <fmt/format.h>
#include <sndfile.h>
#include <spdlog/spdlog.h>

#include <cmath>
#include <map>

#include "dsp/kernels.hpp"
#include "files/input_error.hpp"
#include "files/recording.hpp"
#include "files/resources.hpp"
#include "files/text.hpp"
#include "files/wav_header.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kChunkFrames = 1024;

InputError truncated(const std::filesystem::path& file) {
  return InputError{file.string() +
                    ": is truncated: it ends before its header says; copy or export it again"};
}

/// The same coding with no header, so that libsndfile cannot go by a wrong size. Returns null for
/// a coding whose frames have no fixed size.
SoundHandle open_raw(const std::filesystem::path& file, SNDFILE* headed, SF_INFO& info,
                     const SampleBytes& bytes) {
  static const std::map<int, int> kSampleSizes{
      {SF_FORMAT_PCM_S8, 1}, {SF_FORMAT_PCM_U8, 1}, {SF_FORMAT_PCM_16, 2}, {SF_FORMAT_PCM_24, 3},
      {SF_FORMAT_PCM_32, 4}, {SF_FORMAT_FLOAT, 4},  {SF_FORMAT_DOUBLE, 8}};
  const auto coding = kSampleSizes.find(info.format & SF_FORMAT_SUBMASK);
  if (coding == kSampleSizes.end()) return {nullptr, &sf_close};
  const bool big_endian = sf_command(headed, SFC_RAW_DATA_NEEDS_ENDSWAP, nullptr, 0) != 0;
  info.format = SF_FORMAT_RAW | coding->first | (big_endian ? SF_ENDIAN_BIG : SF_ENDIAN_LITTLE);
  SoundHandle raw(sf_open(file.c_str(), SFM_READ, &info), &sf_close);
  auto offset = static_cast<sf_count_t>(bytes.offset);
  if (raw) {
    sf_command(raw.get(), SFC_SET_RAW_START_OFFSET, &offset, sizeof offset);
    sf_seek(raw.get(), 0, SEEK_SET);
  }
  info.frames = static_cast<sf_count_t>(bytes.size) / (sf_count_t{coding->second} * info.channels);
  return raw;
}

/// An encoder that writes to a pipe, or that has crashed, leaves the length out of a FLAC file.
sf_count_t count_frames(const std::filesystem::path& file) {
  SF_INFO info{};
  const SoundHandle handle(sf_open(file.c_str(), SFM_READ, &info), &sf_close);
  if (!handle) return 0;
  std::vector<float> chunk(kChunkFrames * static_cast<std::size_t>(info.channels));
  sf_count_t frames = 0;
  while (const sf_count_t count = sf_readf_float(handle.get(), chunk.data(), kChunkFrames)) {
    frames += count;
  }
  return frames;
}

/// Where a Broadcast WAV file starts on its session's timeline, in samples.
std::optional<std::uint64_t> time_stamp_of(SNDFILE* handle) {
  SF_BROADCAST_INFO info{};
  if (sf_command(handle, SFC_GET_BROADCAST_INFO, &info, sizeof info) == 0) return std::nullopt;
  return std::uint64_t{info.time_reference_high} << 32 | info.time_reference_low;
}

}  // namespace

SoundReader::Part SoundReader::open(const std::filesystem::path& file) {
  if (std::error_code missing; std::filesystem::is_directory(file, missing))
    throw InputError(file.string() + ": is a folder with no sound files; check the name");
  require_file(file);
  if (ends_before_its_samples(file)) throw truncated(file);
  SF_INFO info{};
  SoundHandle handle(sf_open(file.c_str(), SFM_READ, &info), &sf_close);
  if (!handle) {
    throw InputError(fmt::format("{}: is not a sound file, or is damaged ({}); export it as WAV",
                                 file.string(), sf_strerror(nullptr)));
  }
  const std::optional<SampleBytes> undeclared = find_undeclared_samples(file);
  if (undeclared) {
    handle = open_raw(file, handle.get(), info, *undeclared);
    if (!handle)
      throw InputError(file.string() + ": is longer than its header says; export it as RF64");
  } else if (info.frames == SF_COUNT_MAX) {
    const bool flac = (info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_FLAC;
    if (!flac || !std::filesystem::is_regular_file(file)) {
      throw InputError(file.string() +
                       ": does not say how long it is, and may be truncated; export it as WAV");
    }
    info.frames = count_frames(file);
  }
  if (info.frames <= 0) throw InputError(file.string() + ": holds no samples; export it again");
  return {file,
          std::move(handle),
          static_cast<std::size_t>(info.channels),
          static_cast<std::size_t>(info.frames),
          static_cast<double>(info.samplerate),
          undeclared && !undeclared->wrapped};
}

SoundReader::SoundReader(const std::filesystem::path& recording) {
  for (const std::filesystem::path& file : files_of_recording(recording)) {
    const Part& part = parts_.emplace_back(open(file));
    const Part& first = parts_.front();
    if (part.sample_rate != first.sample_rate) {
      throw InputError(fmt::format("{}: is at {} Hz, but {} is at {} Hz; export all tracks alike",
                                   file.string(), part.sample_rate, first.file.string(),
                                   first.sample_rate));
    }
    const auto start = time_stamp_of(part.handle.get());
    if (start && *start != time_stamp_of(first.handle.get()).value_or(*start)) {
      throw InputError(fmt::format(
          "{}: starts at another time than {}, by its BWF time stamp; export all tracks over the "
          "same range",
          file.string(), first.file.string()));
    }
    channels_ += part.channels;
    frames_ = std::max(frames_, part.frames);
    sample_rate_ = part.sample_rate;
  }
  interleaved_.resize(kChunkFrames * channels_);
}

std::size_t SoundReader::read(View block) {
  std::size_t channel = 0;
  for (const Part& part : parts_) {
    read(part, block.channel_range(channel, part.channels));
    channel += part.channels;
  }
  const std::size_t count = std::min(block.frames(), frames_ - position_);
  position_ += count;
  return count;
}

void SoundReader::read(const Part& part, View block) {
  const std::size_t wanted =
      std::min(block.frames(), part.frames - std::min(part.frames, position_));
  for (std::size_t done = 0; done < wanted; done += kChunkFrames) {
    const View chunk = block.slice(done, std::min(kChunkFrames, wanted - done));
    const auto count = static_cast<sf_count_t>(chunk.frames());
    if (sf_readf_float(part.handle.get(), interleaved_.data(), count) != count)
      throw truncated(part.file);
    for (std::size_t channel = 0; channel < part.channels; ++channel) {
      const std::span<float> samples = chunk[channel];
      for (std::size_t frame = 0; frame < samples.size(); ++frame) {
        samples[frame] = interleaved_[frame * part.channels + channel];
        if (std::isfinite(samples[frame])) continue;
        throw InputError(
            fmt::format("{}: channel {} holds NaN or infinity at sample {}; export it again",
                        part.file.string(), channel + 1, position_ + done + frame));
      }
    }
  }
  silence(block.slice(wanted, block.frames() - wanted));
}

void SoundReader::log_reading() const {
  std::vector<std::string> order;
  for (const Part& part : parts_) {
    order.push_back(part.file.filename().string());
    const double seconds = static_cast<double>(part.frames) / sample_rate_;
    if (part.unfinished) {
      spdlog::warn("{}: is longer than its header says, as after a crash; reading all {:.1f} s",
                   part.file.string(), seconds);
    }
    if (part.frames < frames_) {
      spdlog::warn(
          "{}: ends after {:.3f} s, before the other tracks; check that all start together",
          part.file.string(), seconds);
    }
  }
  if (parts_.size() > 1) spdlog::info("the channels are, in order: {}", fmt::join(order, ", "));
}

Sound read_sound(const std::filesystem::path& file) {
  SoundReader reader(file);
  require_memory(sample_bytes(reader.channels(), reader.frames()), file.string());
  reader.log_reading();
  Sound sound{Signal(reader.channels(), reader.frames()), reader.sample_rate()};
  reader.read(sound.signal);
  return sound;
}

void require_sound(const std::filesystem::path& file, const Progress& progress) {
  SoundReader reader(file);
  reader.log_reading();
  Signal block(reader.channels(), 1024);
  float peak = 0;
  for (std::size_t done = 0; done < reader.frames();) {
    done += reader.read(block);
    peak = std::max(peak, peak_of(block));
    if (progress)
      progress("Checking the recording",
               static_cast<double>(done) / static_cast<double>(reader.frames()));
  }
  if (peak == 0) throw InputError(file.string() + ": is silent; check that it is the right file");
}

}  // namespace roomwire
