#include <doctest/doctest.h>

#include <cmath>
#include <numeric>

#include "dsp/generators.hpp"
#include "files/cache.hpp"
#include "files/input_error.hpp"
#include "files/sound_file.hpp"
#include "room/memory_bank.hpp"
#include "room/open_bank.hpp"
#include "room/place_columns.hpp"
#include "room/sofa_bank.hpp"
#include "room/stored_bank.hpp"
#include "room/wav_bank.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;
using doctest::Approx;
using doctest::Contains;

std::shared_ptr<const Bank> noise_bank() {
  return memory_bank(44100, {{1.0 / 3, 2, 0}, {-1, 0.1, 1.5}},
                     {white_noise(3, 500, 1), white_noise(3, 400, 2)}, circle_points({}, 0.3, 3));
}

TEST_CASE("a bank keeps its fingerprint from memory to WAV to SOFA") {
  const test::ScratchFolder folder;
  const auto original = noise_bank();
  write_wav_bank(*original, folder / "bank/positions.csv");
  write_sofa_bank(*open_bank(bank_spec_of(folder / "bank")), folder / "bank.SOFA");
  const auto copied = open_bank(bank_spec_of(folder / "bank.SOFA"));
  CHECK(copied->fingerprint({}) == original->fingerprint({}));
  CHECK(copied->shape().positions == original->shape().positions);
  CHECK(copied->shape().microphones == original->shape().microphones);
  CHECK(std::ranges::equal(copied->response(1).samples(), original->response(1).samples()));
  CHECK(open_bank({.wav = folder / "bank", .sample_rate = 48000, .remove_dc = true})
            ->fingerprint({}) == original->fingerprint({}));
}

TEST_CASE("the fingerprint follows samples, positions and rate, but not the order of positions") {
  const Signal a = white_noise(2, 50, 1);
  const Signal b = white_noise(2, 50, 2);
  const auto print = [](double rate, Vec3 first, Vec3 second, const Signal& x, const Signal& y) {
    return memory_bank(rate, {first, second}, {x, y})->fingerprint({});
  };
  const std::uint64_t usual = print(48000, {1, 0}, {2, 0}, a, b);
  CHECK(print(48000, {2, 0}, {1, 0}, b, a) == usual);
  CHECK(print(48000, {1, 0}, {2, 0}, b, a) != usual);
  CHECK(print(48000, {1, 0}, {2.001, 0}, a, b) != usual);
  CHECK(print(44100, {1, 0}, {2, 0}, a, b) != usual);
}

TEST_CASE("a fingerprint is remembered until a file changes or the note is damaged") {
  const test::ScratchFolder folder;
  write_wav_bank(*noise_bank(), folder / "positions.csv");
  bool was_read = false;
  const auto fingerprint = [&] {
    was_read = false;
    return open_wav_bank(folder / "positions.csv")->fingerprint([&](auto, auto) {
      was_read = true;
    });
  };
  const std::uint64_t first = fingerprint();
  CHECK(fingerprint() == first);
  CHECK_FALSE(was_read);
  for (const auto& note : fs::directory_iterator(cache_folder() / "fingerprints"))
    fs::resize_file(note, 10);
  CHECK(fingerprint() == first);
  CHECK(was_read);
  write_sound(folder / "response-0001.wav", white_noise(3, 500, 9), 44100);
  CHECK(fingerprint() != first);
}

TEST_CASE("a resampled bank keeps its gain and its timing") {
  const test::ScratchFolder folder;
  Signal impulse(1, 2000);
  impulse[0][1000] = 0.5F;
  for (const double rate : {16000.0, 96000.0}) {
    write_sofa_bank(*memory_bank(rate, {{}}, {impulse}), folder / "a.sofa");
    const Signal response =
        open_bank({.sofa = folder / "a.sofa", .sample_rate = 48000})->response(0);
    CHECK(response.frames() == 2000 * 48000 / rate);
    CHECK(std::accumulate(response[0].begin(), response[0].end(), 0.0) ==
          Approx(0.5).epsilon(1e-4));
    CHECK(std::ranges::max_element(response[0]) - response[0].begin() == 1000 * 48000 / rate);
  }
}

TEST_CASE("cleaning removes an offset, and cuts where the decay meets the noise") {
  const test::ScratchFolder folder;
  Signal clean = white_noise(2, 48000, 1);
  Signal measured = white_noise(2, 48000, 2, 1e-3F);
  for (std::size_t index = 0; index < clean.samples().size(); ++index) {
    clean.samples()[index] *=
        static_cast<float>(gain_from_decibels(-60.0 * static_cast<double>(index % 48000) / 12000));
    measured.samples()[index] += clean.samples()[index] + 0.02F;
  }
  write_sofa_bank(*memory_bank(48000, {{}}, {measured}), folder / "a.sofa");
  CHECK(open_bank({.sofa = folder / "a.sofa"})->shape().treatment.empty());
  const auto bank =
      open_bank({.sofa = folder / "a.sofa", .remove_dc = true, .cut_at_noise_floor = true});
  CHECK(std::abs(static_cast<double>(bank->shape().taps) - 12000) < 1000);
  CHECK(snr_db(clean, bank->response(0)) > 45);
  CHECK(bank->shape().treatment.starts_with("DC removed, cut from 48000"));
}

TEST_CASE("a table written on Windows or macOS finds its files") {
  const test::ScratchFolder folder;
  write_sound(folder / "Takes/flu\u0302te 1.wav", white_noise(2, 10, 1), 48000);
  folder.write("mics.csv", "x;y;Channel\n1;0;2\n0,5;0;1\n");
  const auto bank =
      open_wav_bank(folder.write("p.csv", "X;Y;File\r\n1,5;2;takes\\FL\xDBTE 1.WAV\r\n"));
  CHECK(bank->shape().positions == std::vector<Vec3>{{1.5, 2}});
  CHECK(bank->shape().microphones == std::vector<Vec3>{{0.5, 0}, {1, 0}});
}

TEST_CASE("a faulty WAV bank is refused with the file and the cause") {
  const test::ScratchFolder folder;
  write_sound(folder / "a.wav", white_noise(2, 10, 1), 48000);
  write_sound(folder / "wide.wav", white_noise(3, 10, 1), 48000);
  write_sound(folder / "slow.wav", white_noise(2, 10, 1), 44100);
  write_sound(folder / "silent.wav", Signal(2, 10), 48000);
  const auto open = [&](const std::string& row) {
    open_wav_bank(folder.write("p.csv", "file,x,y\na.wav,1,0\n" + row))->fingerprint({});
  };
  CHECK_THROWS_WITH_AS(open("b.wav,2,0"), Contains("p.csv:3: there is no file 'b.wav'"),
                       InputError);
  CHECK_THROWS_WITH_AS(open("\xE8.wav,2,0"), Contains("old code page"), InputError);
  CHECK_THROWS_WITH_AS(open("a.wav,1,0"), Contains("also the position on line 2"), InputError);
  CHECK_THROWS_WITH_AS(open("wide.wav,2,0"), Contains("wide.wav: has 3 channels"), InputError);
  CHECK_THROWS_WITH_AS(open("slow.wav,2,0"), Contains("at 44100 Hz"), InputError);
  CHECK_THROWS_WITH_AS(open("silent.wav,2,0"), Contains("silent.wav again"), InputError);
  CHECK_THROWS_WITH_AS(open_bank({.wav = folder / "p.csv", .microphones = {{}}}),
                       Contains("'microphones' describes 1"), InputError);
  folder.write("microphones.csv", "channel,x,y\n1,0,0\n1,1,0\n");
  CHECK_THROWS_WITH_AS(open(""), Contains("microphones.csv:3: channel 1"), InputError);
}

TEST_CASE("adding to a bank loses no sound file and no note") {
  const test::ScratchFolder folder;
  write_sound(folder / "response-0002.wav", white_noise(2, 10, 1), 48000);
  const std::string notes = "file,x,y,z,note\nresponse-0002.wav,1,0,0,by the door\n";
  const fs::path table = folder.write("positions.csv", notes);
  const fs::path first = add_to_wav_bank(table, {2, 0}, white_noise(2, 20, 2), 48000);
  const fs::path again = add_to_wav_bank(table, {2, 0}, white_noise(2, 20, 3), 48000);
  CHECK(test::contents(table) == "file,x,y,z\nresponse-0002.wav,1,0,0\nresponse-0004.wav,2,0,0\n");
  CHECK(test::contents(folder / "positions.csv.before-0003") == notes);
  CHECK(first != again);
  CHECK(fs::exists(first));
  CHECK_THROWS_WITH_AS(add_to_wav_bank(table, {3, 0}, white_noise(3, 20, 3), 48000),
                       Contains("must agree"), InputError);
}

TEST_CASE("responses of any length are added to a new bank, several at once") {
  const test::ScratchFolder folder;
  const fs::path table = folder / "new/positions.csv";
  const auto response = [](std::size_t index) { return white_noise(2, 100 * (index + 1), 1); };
  parallel_for(8, [&](std::size_t index) {
    add_to_wav_bank(table, {static_cast<double>(index), 0}, response(index), 48000);
  });
  const auto bank = open_wav_bank(table);
  REQUIRE(bank->shape().positions.size() == 8);
  for (std::size_t position = 0; position < 8; ++position) {
    const Signal padded =
        resized(response(static_cast<std::size_t>(bank->shape().positions[position].x)), 800);
    CHECK(std::ranges::equal(bank->response(position).samples(), padded.samples()));
  }
  CHECK_THROWS_WITH_AS(add_to_wav_bank(table, {}, Signal(2, 9), 48000), Contains("silent"),
                       InputError);
}

TEST_CASE("a height is z, and an unknown column that may be one is pointed out") {
  const auto table_of = [](const std::string& text) {
    return parse_table(text, "p.csv", place_columns_and({{"file"}, Column::Kind::kText}));
  };
  for (const std::string heading : {"height", "Height (m)", "H", "Höhe [m]", "z,height"})
    CHECK(table_of("file,x,y," + heading + "\na,2,0,1.5\n").rows[0].numbers[2] == 1.5);
  CHECK(table_of("file,x,y,height_cm\na,2,0,150\n").rows[0].numbers[2] == 1.5);
  CHECK(table_of("file,x,y,pos z\na,2,0,1.5\n").doubt.c_str() == Contains("if 'pos z' is z"));
  CHECK(table_of("n,file,x,y,note\n1,a,2,0,door\n2,b,3,0,\n").doubt.empty());
}

TEST_CASE("a table is refused at its row limit, before the rest is read") {
  const test::ScratchFolder folder;
  std::string text = "file,x,y\n";
  for (std::size_t row = 0; row <= kMostBankPositions; ++row) text += "a.wav,1,2\n";
  const auto limit = Contains("limit of 100000 rows");
  CHECK_THROWS_WITH_AS(open_wav_bank(folder.write("p.csv", text)), limit, InputError);
  // Whoever read as far as the zero would say that this is not text.
  CHECK_THROWS_WITH_AS(open_wav_bank(folder.write("p.csv", text + text + text + '\0' + text)),
                       limit, InputError);
}

}  // namespace
}  // namespace roomwire
