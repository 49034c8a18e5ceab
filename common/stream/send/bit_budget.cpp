#include "stream/send/bit_budget.hpp"

#include <fmt/core.h>

#include <cmath>

#include "files/input_error.hpp"

namespace roomwire {
namespace {

/// The bucket holds this many seconds, and is filled at a little under the rate, so that the mean
/// of any three seconds is within the budget. On a congested link a burst would only queue.
constexpr double kBucket = 0.025;
constexpr double kCongestedBucket = 0.005;
constexpr double kFill = 0.988;
constexpr double kMostDebt = 0.25;
/// The seconds over which saved bytes are spent, and over which overspent ones are made up.
constexpr double kOffering = 0.02;
constexpr double kRepayment = 0.1;
constexpr double kHeaderBytes = 42;
constexpr double kSealBytes = 16;
constexpr double kSourceHeaderBytes = 2;
/// Descriptions and heartbeats, at their most frequent.
constexpr double kNoticeKbps = 8;
constexpr double kNoticeKbpsForSource = 2;
constexpr double kNoticeKbpsForPlace = 0.5;
constexpr double kChunkCost = kChunkBytes + 16;

}  // namespace

BitBudget::BitBudget(const StreamDescription& stream, const Format& format,
                     const CodingSettings& coding, std::size_t fewest, bool sealed)
    : frame_seconds_(static_cast<double>(format.frame_size) / stream.sample_rate),
      fewest_(static_cast<double>(fewest)) {
  const double kbps = bytes_in_frame(1, format.frame_size, stream.sample_rate);
  const auto sources = static_cast<double>(stream.sources.size());
  const bool fixed = coding.bitrate_kbps || format.codec == Codec::kFloat;
  const double sound = fixed ? fewest_ : sources * std::round(kDefaultSourceKbps * kbps);
  const auto moving = static_cast<double>(std::ranges::count_if(stream.sources, &Source::moves));
  const double knots =
      2 + static_cast<double>(format.frame_size) / static_cast<double>(stream.motion.hop);
  const double beside_sound = sources * kSourceHeaderBytes + moving * knots * kKnotBytes;
  const auto datagrams = [&](double bytes) {
    return std::max(1.0, std::ceil((bytes + beside_sound) / kLargestCodedFrame));
  };
  const double header = kHeaderBytes + (sealed ? kSealBytes : 0);

  default_sources_ = sound + beside_sound;
  default_headers_ = header * datagrams(sound);
  default_extra_ = kDefaultExtraKbps * kbps;
  most_sound_ = stream.ambience || coding.total_kbps ? 1e9 : sound;
  headers_ = header * datagrams(fewest_) + beside_sound;
  if (coding.total_kbps) total_ = *coding.total_kbps * kbps;

  const double notices = kNoticeKbps + kNoticeKbpsForSource * sources +
                         kNoticeKbpsForPlace * static_cast<double>(stream.microphone_places.size());
  const double least_kbps = std::ceil(((headers_ + fewest_) / kbps + notices) / kFill);
  if (coding.total_kbps && *coding.total_kbps < least_kbps) {
    throw InputError(fmt::format(
        "'stream.total_kbps' is {}, and the sources and the headers alone need {}; raise it, or {}",
        *coding.total_kbps, least_kbps,
        fixed ? "leave out 'stream.bitrate_kbps' and 'stream.codec'" : "raise 'stream.frame_ms'"));
  }
  plan({}, std::nullopt);
}

double BitBudget::full_income_with(const Fec& fec) const {
  return total_.value_or(default_headers_ + default_sources_ * (1 + fec.overhead()) +
                         default_extra_);
}

std::size_t BitBudget::sound_bytes_with(const Fec& fec, std::optional<double> limit) const {
  const double income = std::min(full_income_with(fec), limit.value_or(HUGE_VAL) * frame_seconds_);
  const double sound = (kFill * income - headers_) / (1 + fec.overhead());
  return static_cast<std::size_t>(std::clamp(sound, 0.0, most_sound_));
}

void BitBudget::plan(Fec wanted, std::optional<double> limit) {
  full_income_ = full_income_with(wanted);
  income_ = limit ? std::min(full_income_, *limit * frame_seconds_) : full_income_;
  fec_ = wanted;
  if (!total_ && income_ == full_income_) return;
  while (fec_.overhead() > 0 && headers_ + fewest_ * (1 + fec_.overhead()) > kFill * income_) {
    fec_ = fec_.weakened();
  }
}

std::size_t BitBudget::open_frame(ResponseSender::Demand responses, std::size_t talkback) {
  const double income = kFill * income_;
  const double repeats = 1 + fec_.overhead();
  const double spare = std::max(0.0, income - headers_ - fewest_ * repeats);
  const double for_chunks = std::min(responses.share * income, 0.8 * spare);
  const double bucket = rate() * (income_ < full_income_ ? kCongestedBucket : kBucket);

  const double saved = std::clamp(credit_, -kMostDebt * rate(), bucket);
  const double unused = responses.urgent ? std::max(0.0, credit_ - bucket) : 0;
  chunk_credit_ = std::min(chunk_credit_ + for_chunks + unused, kChunkCost + income);
  if (responses.share == 0) chunk_credit_ = 0;
  credit_ = saved + income - for_chunks;

  // A large frame costs FEC bytes later too, so savings are spent more slowly over a long span.
  const double seconds =
      (saved > 0 ? kOffering : kRepayment) + 2 * static_cast<double>(fec_.span) * frame_seconds_;
  const double sound =
      (income - for_chunks - headers_ + saved * frame_seconds_ / seconds) / repeats;
  return static_cast<std::size_t>(
      std::clamp(sound - static_cast<double>(talkback), 0.0, most_sound_));
}

bool BitBudget::affords_chunk() const {
  return chunk_credit_ >= kChunkCost;
}

void BitBudget::close_frame(std::size_t sound, std::size_t sent) {
  const double rest =
      static_cast<double>(sent) - static_cast<double>(sound) * (1 + fec_.overhead());
  headers_ += std::min(1.0, frame_seconds_ / (2 * kRepayment)) * (rest - headers_);
}

}  // namespace roomwire
