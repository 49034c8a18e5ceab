// Links that are too narrow, and how they differ from links that merely lose packets.
#include <doctest/doctest.h>
#include <roomwire.pb.h>

#include "tests/stream/simulation.hpp"

namespace roomwire::test {
namespace {

/// One source that takes what the budget gives it, which is quick to simulate.
struct NarrowLink : Simulation {
  explicit NarrowLink(std::optional<double> total = 400, unsigned seed = 1) : Simulation(seed) {
    start_decoder();
    sender = start_encoder({.room = room_with(1), .coding = {.total_kbps = total}}).sender.get();
  }

  struct Stretch {
    double kbps = 0;
    double concealed = 0;
    /// The share of the time for which the rate was held down.
    double congested = 0;
  };
  Stretch watch(int seconds) {
    const ReceiverStats before = stats();
    const std::uint64_t bytes = sender->stats().bytes;
    Stretch stretch;
    for (int tenth = 0; tenth < 10 * seconds; ++tenth) {
      run(0.1);
      stretch.congested += sender->stats().congested ? 0.1 / seconds : 0;
    }
    stretch.kbps = static_cast<double>(sender->stats().bytes - bytes) / 125 / seconds;
    stretch.concealed = static_cast<double>(stats().concealed_frames - before.concealed_frames) /
                        static_cast<double>(stats().frames - before.frames);
    return stretch;
  }

  /// Reports lose what the decoders of the first release did not send.
  void age_the_decoder() {
    report_tap = [](std::string& datagram) {
      edit_report(datagram, [](wire::Report& report) {
        report.clear_path();
        report.clear_rendering();
      });
    };
  }

  Sender* sender = nullptr;
};

TEST_CASE_FIXTURE(NarrowLink, "a capacity that halves is followed, and so is its return") {
  weather = {.jitter = 0.001, .capacity_kbps = 440};
  SUBCASE("a shallow queue") {
    weather.queue = 0.008;
  }
  SUBCASE("a deep queue") {
    weather.queue = 0.5;
  }
  SUBCASE("a policer") {
    weather.policer = true;
  }
  SUBCASE("an older decoder") {
    age_the_decoder();
  }
  const double delay = run(4).last_delay;
  weather.capacity_kbps = 220;
  run(8);
  const Stretch narrow = watch(20);
  CHECK(narrow.kbps < 225);
  CHECK(narrow.kbps > 170);
  CHECK(narrow.concealed < 0.02);
  weather.capacity_kbps = 440;
  run(30);
  const Stretch wide = watch(2);
  CHECK(wide.kbps > 390);
  CHECK(wide.concealed == 0);
  CHECK(sender->stats().rates.fec == 0);
  CHECK(run(40).last_delay < delay + 0.004);
}

TEST_CASE("random loss is not taken for congestion") {
  for (const Weather& weather :
       {Weather{.loss = 0.02}, Weather{.jitter = 0.004, .loss = 0.05},
        Weather{.jitter = 0.03, .loss = 0.1}, Weather{.jitter = 0.002, .loss = 0.05, .burst = 4}}) {
    INFO("loss ", weather.loss, ", jitter ", weather.jitter);
    NarrowLink link;
    link.weather = weather;
    CHECK(link.watch(15).congested == 0);
  }
  // Loss as heavy as a policer's is tested once.
  NarrowLink link;
  link.weather.loss = 0.2;
  CHECK(link.watch(20).congested < 0.1);
}

TEST_CASE_FIXTURE(NarrowLink, "a longer route, or a card that loses time, is no congestion") {
  run(2);
  for (int step = 0; step < 3; ++step) {
    weather.delay += 0.025;
    CHECK(watch(1).congested == 0);
  }
}

TEST_CASE("a passing queue during a rest, when little is sent, is soon forgotten") {
  CongestionController controller;
  double lowest = 1e5;
  for (int report = 0; report < 100; ++report) {
    const double now = 0.1 * report;
    const double queue = report >= 10 && report < 15 ? 0.01 * (report - 9) : 0;
    controller.hear(now, {now, queue, 15000 * now, 400 * now, 400 * now}, 1e5, 0.02);
    lowest = std::min(lowest, controller.limit().value_or(1e5));
  }
  CHECK(lowest == doctest::Approx(4e4));
  CHECK_FALSE(controller.limit());
}

TEST_CASE("one stall on a narrow link leaves no copies behind") {
  NarrowLink link(std::nullopt);
  link.run(3);
  const double clean = link.watch(2).kbps;
  link.weather.capacity_kbps = 1;
  link.run(0.01);
  link.weather.capacity_kbps = 1.3 * clean;
  link.run(5);
  const auto after = link.watch(5);
  CHECK(after.kbps == doctest::Approx(clean).epsilon(0.02));
  CHECK(after.concealed < 0.002);
}

TEST_CASE("FEC is weighed against the sound that it leaves") {
  const auto chosen = [](double loss, double error) {
    FecPlanner planner(std::nullopt, 0.005, 0);
    for (const double now : {0.1, 2.0}) planner.hear(now, loss, 0);
    // Half the bytes leave four times the squared error.
    const auto coding_error = [=](const Fec& fec) {
      return error * std::pow(1 + fec.overhead(), 2);
    };
    return planner.plan(2, {kMostParitySymbols, true, coding_error}).overhead();
  };
  CHECK(chosen(0, 0.001) == 0);
  CHECK(chosen(0.01, 0.001) > 0);
  CHECK(chosen(0.01, 2) == 0);
  CHECK(chosen(0.1, 0.5) > 0);
  CHECK(chosen(0.1, 0.5) < chosen(0.1, 0.001));
}

TEST_CASE("a set redundancy gives way where the sources would not fit beside it") {
  const StreamDescription room = room_with(2);
  BitBudget budget(room, choose_format(room, {}), {}, 20, false);
  const auto copies_at = [&](double kbps) {
    budget.plan({.copies = 2, .span = 2}, 125 * kbps);
    return budget.fec().copies;
  };
  CHECK(copies_at(400) == 2);
  CHECK(copies_at(300) == 1);
  CHECK(copies_at(230) == 0);
}

TEST_CASE("5% loss costs parity of under one copy, and an older decoder gets copies") {
  for (const bool older : {false, true}) {
    NarrowLink link(std::nullopt);
    if (older) link.age_the_decoder();
    link.weather = {.jitter = 0.004, .loss = 0.05};
    link.run(3);
    const auto stretch = link.watch(30);
    CHECK(stretch.concealed < 0.001);
    const SenderStats stats = link.sender->stats();
    CHECK(stats.rates.sources == doctest::Approx(128).epsilon(0.02));
    CHECK(stats.redundancy == (older ? 2 : 0));
    CHECK((stats.parity > 0 && stats.parity <= 1) == !older);
  }
}

TEST_CASE("outages that FEC could not bridge cost neither delay nor bits, and count in full") {
  NarrowLink link(std::nullopt);
  link.run(2);
  const ReceiverStats before = link.stats();
  double dark = 0;
  for (const double outage : {0.13, 0.05, 0.1, 0.15, 0.055, 0.08, 0.3}) {
    link.weather.loss = 1;
    link.run(outage);
    link.weather.loss = 0;
    link.run(2);
    dark += outage;
    CHECK(link.sender->stats().rates.fec == 0);
    CHECK(link.stats().target_depth_ms < 3);
  }
  const auto concealed =
      static_cast<double>(link.stats().concealed_frames - before.concealed_frames);
  CHECK(concealed * 0.0025 == doctest::Approx(dark).scale(0).epsilon(0.03));
}

TEST_CASE("any symbols of parity give back as many lost ones") {
  std::mt19937 random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const std::uint64_t first = random();
    std::vector<std::string> symbols(1 + random() % 64);
    ErasureDecoder decoder;
    std::size_t lost = 0;
    for (std::size_t i = 0; i < symbols.size(); ++i) {
      while (symbols[i].size() < 20) symbols[i] += static_cast<char>(random());
      random() % 3 == 0 ? void(++lost) : decoder.add_symbol(first + i, symbols[i]);
    }
    for (std::uint64_t row = random(); lost > 0; --lost, row += 3) {
      std::string parity;
      for (std::size_t i = 0; i < symbols.size(); ++i) {
        add_to_parity(row, first + i, symbols[i], parity);
      }
      decoder.add_parity(row, first, symbols.size(), parity);
    }
    std::size_t right = 0;
    for (std::size_t i = 0; i < symbols.size(); ++i) {
      right += decoder.symbol(first + i) == symbols[i] ? 1 : 0;
    }
    CHECK(right == symbols.size());
  }
}

}  // namespace
}  // namespace roomwire::test
