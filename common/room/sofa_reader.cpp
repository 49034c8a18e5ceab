#include <fmt/format.h>

#include <algorithm>

#include "dsp/fractional_delay.hpp"
#include "files/input_error.hpp"
#include "files/text.hpp"
#include "room/sofa_bank.hpp"
#include "room/sofa_geometry.hpp"
#include "room/stored_bank.hpp"

namespace roomwire {
namespace {

/// netCDF fills what was never written with about 1e37.
constexpr float kLargestSample = 1e30F;

void add_delayed(std::span<const float> taps, double delay, std::span<float> to) {
  if (delay == std::floor(delay)) {
    std::ranges::copy(taps, to.subspan(static_cast<std::size_t>(delay)).begin());
    return;
  }
  for (std::size_t tap = 0; tap < taps.size(); ++tap)
    add_impulse(to, static_cast<double>(tap) + delay, taps[tap]);
}

class SofaBank : public StoredBank {
 public:
  explicit SofaBank(const std::filesystem::path& path)
      : path_(path), file_(path, NetcdfFile::Mode::kRead), data_(find_responses()) {
    // FIR-E is [M, R, N, E]. Before SOFA 2.0 it was called FIRE, and was [M, R, E, N].
    const bool emitters_first = data_.extent.size() == 4 && data_.dimensions[3] == "N";
    tap_axis_ = emitters_first ? 3 : 2;
    emitter_axis_ = emitters_first ? 2 : 3;
    counts_ = {data_.extent[0], data_.extent[1],
               data_.extent.size() == 4 ? data_.extent[emitter_axis_] : 1};
    if (counts_.measurements > kMostBankPositions / counts_.emitters ||
        counts_.receivers > kMostBankChannels) {
      fail(fmt::format("has more than {} positions or {} receivers; export a part of it",
                       kMostBankPositions, kMostBankChannels));
    }
    SofaGeometry geometry = read_sofa_geometry(file_, counts_, path.string());
    const std::size_t taps = data_.extent[tap_axis_] + read_delays();
    set_shape({path.string(), read_sample_rate(), counts_.receivers, taps,
               std::move(geometry.positions), std::move(geometry.microphones)});
    file_.prepare_to_read_rows(data_);
  }

  Signal response(std::size_t position) const override {
    const Signal stored = read_stored(position);
    Signal result(shape().channels, shape().taps);
    for (std::size_t channel = 0; channel < result.channels(); ++channel) {
      add_delayed(stored[channel], delay_of(position, channel), result[channel]);
    }
    require_sound(result, position, "the file cannot serve as a bank");
    return result;
  }

 private:
  [[noreturn]] void fail(std::string_view reason) const {
    throw InputError(fmt::format("{}: {}", path_.string(), reason));
  }

  NetcdfFile::Variable find_responses() const {
    const std::string convention = file_.attribute("SOFAConventions");
    const auto data = file_.variable("Data.IR");
    if (!data && convention.empty()) fail("is netCDF, but not SOFA; export it as SOFA");
    if (!data) {
      fail(
          fmt::format("has the convention {}, with data of type {} and no impulse responses; "
                      "export it as FIR data, "
                      "such as GeneralFIR or SingleRoomSRIR",
                      in_quotes(convention), in_quotes(file_.attribute("DataType"))));
    }
    if (data->extent.size() < 3 || data->extent.size() > 4 ||
        std::ranges::count(data->extent, 0) > 0) {
      fail(fmt::format(
          "Data.IR has the size [{}]; it must be [M, R, N] or [M, R, N, E], and not empty",
          fmt::join(data->extent, ", ")));
    }
    return *data;
  }

  double read_sample_rate() const {
    const auto variable = file_.variable("Data.SamplingRate");
    const std::vector<double> rates = variable ? file_.read(*variable) : std::vector<double>();
    if (rates.empty() || std::ranges::count(rates, rates[0]) != std::ssize(rates)) {
      fail(
          "Data.SamplingRate is missing, or differs between measurements; export it with one rate");
    }
    return rates[0];
  }

  /// Returns the taps that the delays add.
  std::size_t read_delays() {
    const auto variable = file_.variable("Data.Delay");
    if (!variable || std::ranges::count(variable->extent, 0) > 0) return 0;
    delays_ = file_.read(*variable);
    if (std::ranges::count(delays_, 0.0) == std::ssize(delays_)) {
      delays_ = {0};
      return 0;
    }
    delay_extent_ = variable->extent;
    delay_extent_.resize(std::max<std::size_t>(3, delay_extent_.size()), 1);
    const auto fits = [&](std::size_t axis, std::size_t count) {
      return delay_extent_[axis] == 1 || delay_extent_[axis] == count;
    };
    const auto sane = [](double delay) { return std::abs(delay) <= kMostBankTaps; };
    if (delay_extent_.size() > 3 || !fits(0, counts_.measurements) || !fits(1, counts_.receivers) ||
        !fits(2, counts_.emitters) || !std::ranges::all_of(delays_, sane)) {
      fail("Data.Delay does not fit Data.IR, or is not a number of samples; export the file again");
    }
    // Negative delays move every response later alike, so that none loses its start.
    const double earliest = std::floor(std::min(0.0, std::ranges::min(delays_)));
    for (double& delay : delays_) delay -= earliest;
    const bool whole =
        std::ranges::all_of(delays_, [](double delay) { return delay == std::floor(delay); });
    return static_cast<std::size_t>(std::ranges::max(delays_)) + (whole ? 0 : kSincReach);
  }

  double delay_of(std::size_t position, std::size_t channel) const {
    const std::size_t row = position / counts_.emitters % delay_extent_[0] * delay_extent_[1] +
                            channel % delay_extent_[1];
    return delays_[row * delay_extent_[2] + position % counts_.emitters % delay_extent_[2]];
  }

  Signal read_stored(std::size_t position) const {
    NetcdfFile::Extent start{position / counts_.emitters, 0, 0, 0};
    NetcdfFile::Extent count{1, counts_.receivers, 1, 1};
    start[emitter_axis_] = position % counts_.emitters;
    count[tap_axis_] = data_.extent[tap_axis_];
    Signal stored(counts_.receivers, count[tap_axis_]);
    file_.read(data_, start, count, stored.samples().data());
    if (!std::ranges::all_of(stored.samples(),
                             [](float tap) { return std::abs(tap) < kLargestSample; })) {
      fail(fmt::format(
          "measurement {} holds NaN or infinity, or was never written; export the file again",
          start[0] + 1));
    }
    return stored;
  }

  bool identify(Hasher& origin) const override {
    hash_file_status(origin, path_);
    return true;
  }

  std::filesystem::path path_;
  NetcdfFile file_;
  NetcdfFile::Variable data_;
  std::size_t tap_axis_ = 0;
  std::size_t emitter_axis_ = 0;
  SofaCounts counts_;
  /// [measurement][receiver][emitter], where a length of 1 stands for all.
  std::vector<double> delays_{0};
  NetcdfFile::Extent delay_extent_{1, 1, 1};
};

}  // namespace

std::shared_ptr<const Bank> open_sofa_bank(const std::filesystem::path& file) {
  return std::make_shared<SofaBank>(file);
}

}  // namespace roomwire
