#include "field/learn/response_codec.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <numbers>

#include "dsp/convolver.hpp"
#include "dsp/kernels.hpp"
#include "field/design/arrivals.hpp"
#include "field/learn/range_coder.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kBins = 256;
constexpr std::uint32_t kFormat = 1;
constexpr int kMostBits = 20;
constexpr float kLargestGain = 1e6F;

struct Header {
  std::uint32_t format = kFormat;
  std::uint32_t sources = 0;
  std::uint32_t microphones = 0;
  std::uint32_t taps = 0;
  float sample_rate = 0;
};

/// An orthonormal MDCT with a sine window. The first frame starts kBins before the first tap.
class Mdct {
 public:
  Mdct() : basis_(kBins, 2 * kBins) {
    constexpr double kTurn = std::numbers::pi / kBins;
    for (std::size_t bin = 0; bin < kBins; ++bin) {
      for (std::size_t at = 0; at < 2 * kBins; ++at) {
        basis_[bin][at] =
            static_cast<float>(std::sqrt(2.0 / kBins) * std::sin(kTurn * (at + 0.5) / 2) *
                               std::cos(kTurn * (at + 0.5 + kBins / 2.0) * (bin + 0.5)));
      }
    }
  }

  static std::size_t coefficients_for(std::size_t taps) {
    return (taps + 2 * kBins - 1) / kBins * kBins;
  }

  void forward(std::span<const float> taps, std::span<float> coefficients) const {
    Samples padded(coefficients.size() + kBins);
    scale_and_add(std::span(padded).subspan(kBins, taps.size()), 0, taps, 1);
    for (std::size_t at = 0; at < coefficients.size(); ++at) {
      coefficients[at] =
          dot(basis_[at % kBins], std::span(padded).subspan(at - at % kBins, 2 * kBins));
    }
  }

  void inverse(std::span<const float> coefficients, std::span<float> taps) const {
    Samples padded(coefficients.size() + kBins);
    for (std::size_t at = 0; at < coefficients.size(); ++at) {
      if (coefficients[at] == 0) continue;
      scale_and_add(std::span(padded).subspan(at - at % kBins, 2 * kBins), 1, basis_[at % kBins],
                    coefficients[at]);
    }
    scale_and_add(taps, 0, std::span(padded).subspan(kBins, taps.size()), 1);
  }

 private:
  Signal basis_;
};

const Mdct& mdct() {
  static const Mdct transform;
  return transform;
}

/// How much an error in each bin matters: about the amplitude spectrum of speech and music.
std::array<float, kBins> bin_weights(double sample_rate) {
  std::array<float, kBins> weights{};
  for (std::size_t bin = 0; bin < kBins; ++bin) {
    const double hz = (bin + 0.5) / kBins * sample_rate / 2;
    weights[bin] = static_cast<float>(1 / std::sqrt(1 + std::pow(hz / 700, 2)));
  }
  return weights;
}

/// Rounding a little towards zero saves more bits than it adds error.
std::int32_t quantise(float steps) {
  constexpr float kLargest = (1 << kMostBits) - 1;
  const auto magnitude = static_cast<std::int32_t>(std::min(std::abs(steps) + 0.4F, kLargest));
  return steps < 0 ? -magnitude : magnitude;
}

/// The largest step that keeps the error under its share of the coefficients' energy.
float step_for(std::span<const float> coefficients, double snr_db) {
  const double total = energy(coefficients);
  if (!(total > 0)) return 1;
  const double allowed = total * std::pow(10, -snr_db / 10);
  // If every coefficient were large, the error would be a twelfth of the step's square.
  double fine = 0.8 * std::sqrt(12 * allowed / static_cast<double>(coefficients.size()));
  double coarse = 64 * fine;
  while (coarse > 1.05 * fine) {
    const auto step = static_cast<float>(std::sqrt(fine * coarse));
    double error = 0;
    for (const float value : coefficients) {
      const float off = value - step * static_cast<float>(quantise(value / step));
      error += off * off;
    }
    (error > allowed ? coarse : fine) = step;
  }
  return static_cast<float>(fine);
}

/// Codes one source's quantised coefficients, a microphone at a time. Each is expected to be about
/// as large as its neighbours in frequency and time, and as those of the microphones before.
class CoefficientModel {
 public:
  explicit CoefficientModel(std::size_t count) : usual_(count + 2), sizes_(count + kBins + 2) {}

  /// A decoder fills `values`.
  void code(RangeCoder& coder, std::span<std::int32_t> values) {
    for (std::size_t at = 0; at < values.size(); ++at) {
      values[at] = code_value(coder, contexts_[context_of(at)], values[at]);
      sizes_[at + kBins + 1] = static_cast<std::uint32_t>(std::abs(values[at]));
    }
    microphones_ = std::min<std::uint32_t>(microphones_ + 1, 6);
    for (std::size_t at = 0; at < values.size(); ++at) {
      std::uint32_t& usual = usual_[at + 1];
      usual = (usual * (microphones_ - 1) + 64 * sizes_[at + kBins + 1]) / microphones_;
    }
  }

 private:
  struct Context {
    std::array<BitModel, kMostBits> longer;
    std::array<BitModel, kMostBits + 1> second_bit;
  };

  std::size_t context_of(std::size_t at) const {
    const std::uint64_t near = 2 * (sizes_[at + kBins] + sizes_[at + 1]) + sizes_[at + kBins - 1] +
                               sizes_[at] + sizes_[at + 2];
    const std::uint64_t before = 3 * usual_[at + 1] + 2 * (usual_[at] + usual_[at + 2]);
    const std::uint64_t expected = (64 * near + microphones_ * before / 2) / (2 + microphones_);
    // Two contexts to the octave.
    const auto octave = static_cast<std::size_t>(std::bit_width(expected));
    const std::size_t half = octave < 2 ? 0 : (expected >> (octave - 2)) & 1U;
    return std::min(2 * octave + half, contexts_.size() - 1);
  }

  /// Its length in bits, in unary; the bits after the first; the sign.
  std::int32_t code_value(RangeCoder& coder, Context& context, std::int32_t value) {
    const auto wanted = static_cast<std::uint32_t>(std::abs(value));
    int bits = 0;
    while (bits < kMostBits && coder.code(context.longer[bits], wanted >> bits != 0)) ++bits;
    if (bits == 0) return 0;
    std::int32_t magnitude = 1;
    for (int bit = bits - 2; bit >= 0; --bit) {
      BitModel& model = bit == bits - 2 ? context.second_bit[bits] : even_;
      magnitude = 2 * magnitude + (coder.code(model, ((wanted >> bit) & 1U) != 0) ? 1 : 0);
    }
    return coder.code(even_, value < 0) ? -magnitude : magnitude;
  }

  std::array<Context, 48> contexts_{};
  BitModel even_;
  std::uint32_t microphones_ = 0;
  /// In 64ths. Both are padded, so that every coefficient has its neighbours.
  std::vector<std::uint32_t> usual_;
  std::vector<std::uint32_t> sizes_;
};

template <typename Value>
void append(std::string& bytes, const Value& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

template <typename Value>
bool take(std::string_view& bytes, Value& value) {
  if (bytes.size() < sizeof value) return false;
  std::memcpy(&value, bytes.data(), sizeof value);
  bytes.remove_prefix(sizeof value);
  return true;
}

bool is_within(const Header& header, const ResponseLimits& limits) {
  return header.format == kFormat && header.sources == limits.sources &&
         header.microphones == limits.microphones && header.taps > 0 &&
         header.taps <= limits.most_taps && header.sample_rate >= 1000 &&
         header.sample_rate <= 768000 &&
         1.0 * header.sources * header.microphones * header.taps <= kMostResponseSamples;
}

}  // namespace

std::string encode_responses(const FilterMatrix& responses, double sample_rate, double snr_db,
                             std::size_t most_bytes) {
  const Header header{.sources = static_cast<std::uint32_t>(responses.size()),
                      .microphones = static_cast<std::uint32_t>(responses.front().channels()),
                      .taps = static_cast<std::uint32_t>(longest(responses)),
                      .sample_rate = static_cast<float>(sample_rate)};
  std::string bytes;
  append(bytes, header);
  const auto weights = bin_weights(header.sample_rate);
  Signal coefficients(header.microphones, Mdct::coefficients_for(header.taps));
  std::vector<std::int32_t> values(coefficients.frames());
  RangeCoder coder;
  for (const Signal& response : responses) {
    for (std::size_t microphone = 0; microphone < header.microphones; ++microphone) {
      const std::span<float> row = coefficients[microphone];
      mdct().forward(response[microphone], row);
      for (std::size_t at = 0; at < row.size(); ++at) row[at] *= weights[at % kBins];
    }
    const float step = step_for(coefficients.samples(), snr_db);
    append(bytes, step);
    CoefficientModel model(values.size());
    for (std::size_t microphone = 0; microphone < header.microphones; ++microphone) {
      std::ranges::transform(coefficients[microphone], values.begin(),
                             [step](float value) { return quantise(value / step); });
      model.code(coder, values);
    }
  }
  bytes += coder.finish();
  if (bytes.size() <= most_bytes || snr_db <= 0) return bytes;
  constexpr double kOneBitDb = 6;
  return encode_responses(responses, sample_rate, snr_db - kOneBitDb, most_bytes);
}

ResponseLimits response_limits(std::size_t microphones, std::size_t taps,
                               const std::vector<float>& source_gains) {
  constexpr float kMostBoost = 30;
  ResponseLimits limits{source_gains.size(), microphones, taps, source_gains};
  for (float& gain : limits.most_gains) gain = std::min(kMostBoost * gain, kLargestGain);
  return limits;
}

std::optional<FilterMatrix> decode_responses(std::string_view bytes, const ResponseLimits& limits) {
  Header header;
  if (!take(bytes, header) || !is_within(header, limits)) return std::nullopt;
  std::vector<float> steps(header.sources);
  for (float& step : steps) {
    if (!take(bytes, step) || !(step > 0 && step < kLargestGain)) return std::nullopt;
  }
  const auto weights = bin_weights(header.sample_rate);
  Samples coefficients(Mdct::coefficients_for(header.taps));
  std::vector<std::int32_t> values(coefficients.size());
  RangeCoder coder(bytes);
  FilterMatrix responses;
  for (std::size_t source = 0; source < header.sources; ++source) {
    Signal& response = responses.emplace_back(header.microphones, header.taps);
    CoefficientModel model(values.size());
    for (std::size_t microphone = 0; microphone < header.microphones; ++microphone) {
      model.code(coder, values);
      if (coder.consumed() > bytes.size()) return std::nullopt;
      for (std::size_t at = 0; at < values.size(); ++at) {
        coefficients[at] = static_cast<float>(values[at]) * steps[source] / weights[at % kBins];
      }
      mdct().inverse(coefficients, response[microphone]);
    }
    const float most = limits.most_gains.empty() ? kLargestGain : limits.most_gains[source];
    if (!(gain_of(response) <= most)) return std::nullopt;
  }
  if (coder.consumed() != bytes.size()) return std::nullopt;
  return responses;
}

}  // namespace roomwire
