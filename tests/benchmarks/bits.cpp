// Field SNR against bit rate: Roomwire, and plain Opus on every microphone at the same frame size.
// Usage: bits PLOT.svg FOLDER...   Each folder holds room.yaml and mics.wav.
#include <fmt/core.h>

#include <array>
#include <cmath>

#include "config/scene_loader.hpp"
#include "dsp/kernels.hpp"
#include "field/extract/offline.hpp"
#include "files/sound_file.hpp"
#include "room-tool/plot/plot.hpp"

#include "stream/send/sender.hpp"

namespace roomwire {
namespace {

/// For each source or microphone.
constexpr std::array kRatesKbps{16.0, 32.0, 48.0, 64.0, 96.0, 128.0, 192.0, 256.0, 510.0};
constexpr std::size_t kDefaultRate = 5;

/// x is the whole bit rate in kb/s, and y the field SNR in dB.
using Curve = std::vector<Plot::Point>;

/// Each channel through Opus and back, at a level that suits it, with the codec's delay removed.
Signal through_opus(ConstView sound, const Format& format) {
  Signal result(sound.channels(), sound.frames());
  parallel_for(sound.channels(), [&](std::size_t channel) {
    const std::size_t frames = (sound.frames() + format.lookahead) / format.frame_size + 1;
    const float gain = 0.5F / std::max(peak_of(sound.channel_range(channel, 1)), 1e-9F);
    Signal padded(1, frames * format.frame_size);
    add(sound.channel_range(channel, 1), padded, gain);
    const auto encoder = make_encoder(format);
    const auto decoder = make_decoder(format);
    for (std::size_t index = 0; index < frames; ++index) {
      const std::span frame = padded[0].subspan(index * format.frame_size, format.frame_size);
      decoder->decode(encoder->encode(frame), frame);
    }
    add(padded.slice(format.lookahead, sound.frames()), result.view().channel_range(channel, 1),
        1 / gain);
  });
  return result;
}

/// What an encoder sends in a second on a clean link: audio, positions and every header of ours.
double stream_kbps(const StreamDescription& stream, const CodingSettings& coding, ConstView sources,
                   Trajectory& trajectory) {
  struct AudioClock final : Clock {
    double seconds = 0;
    double now() const override { return seconds; }
    double time_of_day() const override { return seconds; }
  } clock;
  Sender sender(stream, coding, std::nullopt, clock, [](std::string_view /*datagram*/) {});
  for (std::size_t at = 0; at + stream.block <= sources.frames(); at += stream.block) {
    sender.push(sources.slice(at, stream.block), static_cast<std::int64_t>(at), trajectory);
    clock.seconds += static_cast<double>(stream.block) / stream.sample_rate;
    sender.poll();
  }
  return static_cast<double>(sender.stats().bytes) / clock.seconds / 125;
}

/// The least bit rate at which a curve reaches an SNR; nothing if it never does.
std::optional<double> rate_for(const Curve& curve, double snr) {
  const auto above = std::ranges::find_if(curve, [&](const auto& point) { return point.y >= snr; });
  if (above == curve.end()) return std::nullopt;
  if (above == curve.begin()) return above->x;
  const Plot::Point& below = *(above - 1);
  return below.x * std::pow(above->x / below.x, (snr - below.y) / (above->y - below.y));
}

void print_row(const std::string& name, const Scene& scene, const Curve& ours, const Curve& plain) {
  const Plot::Point& usual = ours[kDefaultRate];
  const double best = std::ranges::max(ours, {}, &Plot::Point::y).y;
  const std::optional<double> equal = rate_for(plain, usual.y);
  const std::optional<double> winning = rate_for(plain, best);
  fmt::print("| {} | {} / {} | {:.0f} | {:.1f} | {} | {} | {:.1f} | {} |\n", name,
             scene.sources.size(), scene.bank->shape().channels, usual.x, usual.y,
             equal ? fmt::format("{:.0f}", *equal) : "never",
             equal ? fmt::format("{:.1f} x", *equal / usual.x) : "", best,
             winning ? fmt::format("{:.0f}", *winning) : "never");
  std::fflush(stdout);
}

void measure(const std::filesystem::path& folder, Plot& plot) {
  const Settings settings = load_settings({.room = folder / "room.yaml"});
  const LoadedScene loaded = load_scene(settings);
  const Scene& scene = loaded.scene;
  const Sound microphones = read_sound(folder / "mics.wav");
  TrackTrajectory trajectory = loaded.trajectory();
  const Signal sources = extract(scene, settings.extraction, trajectory, microphones.signal);
  const StreamDescription stream{.sample_rate = microphones.sample_rate,
                                 .sources = scene.sources,
                                 .motion = scene.motion,
                                 .gains = std::vector<float>(scene.sources.size(), 1)};
  Curve ours;
  Curve plain;
  for (const double rate : kRatesKbps) {
    const CodingSettings coding{.bitrate_kbps = rate, .redundancy = 0};
    const Format format = choose_format(stream, coding);
    ours.push_back(
        {stream_kbps(stream, coding, sources, trajectory),
         snr_db(microphones.signal, render(scene, trajectory, through_opus(sources, format)))});
    plain.push_back({rate * static_cast<double>(microphones.signal.channels()),
                     snr_db(microphones.signal, through_opus(microphones.signal, format))});
  }
  const std::string name = std::filesystem::canonical(folder).filename();
  print_row(name, scene, ours, plain);
  const int colour = static_cast<int>(plot.series.size() / 2);
  plot.series.push_back({name, ours, Plot::Style::kLineAndMarkers, colour});
  plot.series.push_back({"", plain, Plot::Style::kDashed, colour});
}

}  // namespace
}  // namespace roomwire

int main(int argc, char** argv) try {
  using namespace roomwire;
  if (argc < 3) throw std::runtime_error("usage: bits PLOT.svg FOLDER...");
  Plot plot{.title = "Roomwire (solid) and plain Opus on every microphone (dashed)",
            .x = {"Bit rate (kb/s)", true},
            .y = {"Field SNR (dB)"}};
  fmt::print(
      "| Scene | Sources / microphones | Default (kb/s) | Its SNR (dB) | Plain Opus at that SNR "
      "(kb/s) "
      "| Saving | Best SNR (dB) | Plain Opus passes it at (kb/s) "
      "|\n|---|---|---|---|---|---|---|---|\n");
  for (const char* folder : std::span(argv + 2, argv + argc)) measure(folder, plot);
  write_file(argv[1], svg(plot));
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
