#include <doctest/doctest.h>
#include <sndfile.h>

#include <cmath>
#include <fstream>
#include <map>

#include "dsp/generators.hpp"
#include "files/cache.hpp"
#include "files/input_error.hpp"
#include "files/recording.hpp"
#include "files/resources.hpp"
#include "files/sound_file.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;
using doctest::Contains;

void write_mono(const fs::path& file, int format, std::span<const float> samples) {
  SF_INFO info{.samplerate = 44100, .channels = 1, .format = format};
  const SoundHandle handle(sf_open(file.c_str(), SFM_WRITE, &info), &sf_close);
  REQUIRE(handle);
  sf_writef_float(handle.get(), samples.data(), std::ssize(samples));
  sf_set_string(handle.get(), SF_STR_COMMENT, "A chunk after the samples");
}

TEST_CASE("a file appears whole or not at all") {
  const test::ScratchFolder folder;
  const fs::path file = folder.write("a.wav", "old");
  {
    SoundWriter abandoned(file, 1, 48000);
    abandoned.write(white_noise(1, 100, 1));
  }
  CHECK(test::contents(file) == "old");
  CHECK(std::distance(fs::directory_iterator(folder.path()), {}) == 1);

  fs::create_symlink(file, folder / "link");
  write_file(folder / "link", "new");
  CHECK(test::contents(file) == "new");
  CHECK_THROWS_WITH_AS(refuse_overwrite(folder / "link", {"", file}), Contains("also an input"),
                       InputError);
  CHECK_THROWS_WITH_AS(write_file(folder.path(), ""), Contains("is a folder"), InputError);
  CHECK_THROWS_WITH_AS(write_file(file / "below", ""), Contains("cannot be written"), InputError);
}

TEST_CASE("sound comes back exactly, from a plain WAV file") {
  const test::ScratchFolder folder;
  const Signal sound = white_noise(24, 2500, 1, 3);
  write_sound(folder / "a.wav", sound, 48000);
  CHECK(test::contents(folder / "a.wav").starts_with("RIFF"));
  CHECK(std::ranges::equal(read_sound(folder / "a.wav").signal.samples(), sound.samples()));

  SoundReader reader(folder / "a.wav");
  Signal block(24, 2000);
  CHECK(reader.read(block) == 2000);
  CHECK(reader.read(block) == 500);
  CHECK(block[23][499] == sound[23][2499]);
  CHECK(energy(block.slice(500, 1500)) == 0);
}

TEST_CASE("a growing file is readable before it is finished") {
  const test::ScratchFolder folder;
  SoundWriter writer(folder / "a.wav", 2, 48000, SoundWriter::Mode::kGrowing);
  for (std::size_t blocks = 1; blocks <= 2; ++blocks) {
    writer.write(white_noise(2, 300, 1));
    CHECK(SoundReader(folder / "a.wav").frames() == 300 * blocks);
  }
}

TEST_CASE("every common format is read, and refused once it is truncated") {
  const test::ScratchFolder folder;
  const Signal sound = white_noise(1, 20000, 1, 0.9F);
  for (const auto& [container, coding] :
       std::vector<std::pair<int, int>>{{SF_FORMAT_WAV, SF_FORMAT_PCM_16},
                                        {SF_FORMAT_WAVEX, SF_FORMAT_PCM_24},
                                        {SF_FORMAT_WAV, SF_FORMAT_PCM_32},
                                        {SF_FORMAT_WAV, SF_FORMAT_DOUBLE},
                                        {SF_FORMAT_RF64, SF_FORMAT_FLOAT},
                                        {SF_FORMAT_W64, SF_FORMAT_FLOAT},
                                        {SF_FORMAT_AIFF, SF_FORMAT_PCM_24},
                                        {SF_FORMAT_FLAC, SF_FORMAT_PCM_24}}) {
    const int format = container | coding;
    CAPTURE(format);
    write_mono(folder / "a", format, sound[0]);
    CHECK(snr_db(sound, read_sound(folder / "a").signal) > 80);
    fs::resize_file(folder / "a", fs::file_size(folder / "a") / 2);
    CHECK_THROWS_WITH_AS(read_sound(folder / "a"), Contains("truncated"), InputError);
  }
}

TEST_CASE("a truncated file is refused, however many channels fill its header") {
  const test::ScratchFolder folder;
  const Signal sound = white_noise(56, 2000, 1, 0.5F);
  for (const int container : {SF_FORMAT_WAV, SF_FORMAT_WAVEX, SF_FORMAT_RF64, SF_FORMAT_W64,
                              SF_FORMAT_AIFF, SF_FORMAT_CAF, SF_FORMAT_AU}) {
    CAPTURE(container);
    SF_INFO info{.samplerate = 48000, .channels = 56, .format = container | SF_FORMAT_FLOAT};
    SoundHandle handle(sf_open((folder / "a").c_str(), SFM_WRITE, &info), &sf_close);
    sf_writef_float(handle.get(), sound.samples().data(), 2000);
    handle.reset();
    CHECK(SoundReader(folder / "a").frames() == 2000);
    fs::resize_file(folder / "a", fs::file_size(folder / "a") - 4);
    CHECK_THROWS_WITH_AS(SoundReader(folder / "a"), Contains("truncated"), InputError);
  }
}

TEST_CASE("a FLAC file that does not say its length is read to its end") {
  const test::ScratchFolder folder;
  const Signal sound = white_noise(2, 20000, 1, 0.9F);
  write_sound(folder / "a.flac", sound, 48000);
  std::string bytes = test::contents(folder / "a.flac");
  bytes.replace(22, 20, 20, '\0');  // The count of samples, and their checksum.
  const Signal read = read_sound(folder.write("b.flac", bytes)).signal;
  REQUIRE(read.frames() == 20000);
  CHECK(snr_db(sound, read) > 100);
  CHECK(read_sound(folder.write("c.flac", bytes.substr(0, bytes.size() / 2))).signal.frames() ==
        8192);
}

TEST_CASE("a file is written as what its ending says, or not at all") {
  const test::ScratchFolder folder;
  const Signal sound = white_noise(4, 9000, 1, 0.9F);
  for (const auto& [name, magic] : std::map<std::string, std::string>{{"a.wav", "RIFF"},
                                                                      {"a.bwf", "RIFF"},
                                                                      {"a.rf64", "RF64"},
                                                                      {"a.w64", "riff"},
                                                                      {"a.CAF", "caff"},
                                                                      {"a.flac", "fLaC"},
                                                                      {"a.aif", "FORM"},
                                                                      {"a.aiff", "FORM"},
                                                                      {"a.aifc", "FORM"},
                                                                      {"take.2", "RIFF"}}) {
    const fs::path file = folder / name;
    CAPTURE(file);
    SoundWriter writer(file, 4, 48000, SoundWriter::Mode::kGrowing);
    writer.write(sound.slice(0, 8500));
    CHECK(SoundReader(file).frames() >= 8192);
    writer.write(sound.slice(8500, 500));
    writer.finish();
    CHECK(test::contents(file).substr(0, 4) == magic);
    CHECK(snr_db(sound, read_sound(file).signal) > 100);
  }
  CHECK(test::contents(folder / "a.bwf").find("bext") < 200);
  for (const char* name : {"b.amb", "b.mp3", "b.ogg", "b.m4a", "b.sofa", "b.raw"}) {
    CHECK_THROWS_WITH_AS(write_sound(folder / name, sound, 48000), Contains("end it in .wav"),
                         InputError);
    CHECK_FALSE(fs::exists(folder / name));
  }
  CHECK_THROWS_WITH_AS(require_sound_format("b.flac", 9), Contains("up to 8 channels"), InputError);

  Signal loud(1, 100);
  loud[0][0] = 1.5F;
  for (const char* name : {"loud.flac", "loud.aiff"}) {
    write_sound(folder / name, loud, 48000);
    CHECK(read_sound(folder / name).signal[0][0] == doctest::Approx(1));
  }
}

TEST_CASE("a WAV file that was written to a pipe is not taken for truncated") {
  const test::ScratchFolder folder;
  Signal sound = white_noise(1, 1000, 1, 0.5F);
  write_mono(folder / "a.wav", SF_FORMAT_WAV | SF_FORMAT_PCM_16, sound[0]);
  std::string bytes = test::contents(folder / "a.wav").substr(0, 44 + 2000);
  bytes.replace(bytes.find("data") + 4, 4, "\xFF\xFF\xFF\xFF");
  CHECK(SoundReader(folder.write("b.wav", bytes)).frames() == 1000);
}

TEST_CASE("a sound file that is missing, is not sound or holds NaN is refused") {
  const test::ScratchFolder folder;
  CHECK_THROWS_WITH_AS(read_sound(folder / "a.wav"), Contains("no such file"), InputError);
  CHECK_THROWS_WITH_AS(read_sound(folder.write("a.wav", "hello")), Contains("not a sound file"),
                       InputError);
  Signal sound(2, 2000);
  sound[1][1500] = std::nanf("");
  write_sound(folder / "a.wav", sound, 48000);
  CHECK_THROWS_WITH_AS(read_sound(folder / "a.wav"),
                       Contains("channel 2 holds NaN or infinity at sample 1500"), InputError);
}

TEST_CASE("what will not fit is refused with its size") {
  const test::ScratchFolder folder;
  CHECK_NOTHROW(require_memory(1e6, "the bank"));
  CHECK_THROWS_WITH_AS(require_memory(4.4e15, "the bank"),
                       Contains("the bank needs 4400.0 TB of memory"), InputError);
  CHECK_THROWS_WITH_AS(require_disk(folder / "new/a.wav", 1e20), Contains("of disk"), InputError);
  CHECK(size_text(2.2e9) == "2.2 GB");
}

TEST_CASE("hashes are XXH3, and keep texts apart") {
  CHECK(hash_text(Hasher().digest()) == "2d06800538d394c2");
  CHECK(Hasher().text("ab").text("c").digest() != Hasher().text("a").text("bc").digest());
  CHECK(Hasher().number(-0.0).digest() == Hasher().number(0).digest());
}

TEST_CASE("state goes where systemd says, or else where XDG does") {
  setenv("XDG_STATE_HOME", "/state", 1);
  setenv("STATE_DIRECTORY", "/var/lib/one:/var/lib/two", 1);
  CHECK(state_folder() == "/var/lib/one");
  unsetenv("STATE_DIRECTORY");
  CHECK(state_folder() == "/state/roomwire");
  setenv("HOME", "/home/ada", 1);
  setenv("XDG_STATE_HOME", "relative", 1);
  CHECK(state_folder() == "/home/ada/.local/state/roomwire");
}

TEST_CASE("a file past 4 GiB is read to its end, whatever became of its size") {
  const test::ScratchFolder folder;
  const fs::path file = folder / "long";
  const Signal sound = white_noise(1, 1000, 1, 0.9F);
  constexpr std::size_t kWrap = std::size_t{1} << 32;
  for (const int container : {SF_FORMAT_WAV, SF_FORMAT_WAVEX, SF_FORMAT_AIFF}) {
    CAPTURE(container);
    write_mono(file, container | SF_FORMAT_PCM_16, sound[0]);
    const std::string bytes = test::contents(file);
    const std::size_t end =
        (container == SF_FORMAT_AIFF ? bytes.find("SSND") + 16 : bytes.find("data") + 8) + 2000;
    // The gap takes no disk. The chunk after the samples must not be played.
    fs::resize_file(file, end);
    fs::resize_file(file, end + kWrap);
    std::ofstream(file, std::ios::app) << bytes.substr(end);
    SoundReader reader(file);
    CHECK(reader.frames() == 1000 + kWrap / 2);
    Signal start(1, 1000);
    reader.read(start);
    CHECK(snr_db(sound, start) > 80);

    fs::resize_file(file, end + kWrap - 600);
    CHECK(SoundReader(file).frames() >= 700 + kWrap / 2);
  }
}

TEST_CASE("a recorder's crash loses none of what it wrote") {
  const test::ScratchFolder folder;
  const Signal sound = white_noise(1, 200000, 1, 0.9F);
  write_mono(folder / "a.wav", SF_FORMAT_WAV | SF_FORMAT_PCM_24, sound[0]);
  std::string bytes = test::contents(folder / "a.wav").substr(0, 44 + 600000);
  for (const std::string& stale : {std::string(4, '\0'), std::string("\0\3\0\0", 4)}) {
    bytes.replace(40, 4, stale);
    const Signal read = read_sound(folder.write("b.wav", bytes)).signal;
    CHECK(read.frames() == 200000);
    CHECK(snr_db(sound, read) > 100);
  }
}

TEST_CASE("one file for each microphone is a recording, in the order in which people count") {
  const test::ScratchFolder folder;
  const Signal sound = white_noise(12, 3000, 1);
  std::vector<fs::path> files;
  for (std::size_t channel = 0; channel < 12; ++channel) {
    files.push_back(folder / ("Mic " + std::to_string(channel + 1) + ".WAV"));
    write_sound(files.back(), sound.view().channel_range(channel, 1), 48000);
  }
  folder.write("._Mic 1.WAV", "left by macOS");
  folder.write("Mic 1.WAV.reapeaks", "left by the DAW");
  std::vector<fs::path> by_shell = files;
  std::ranges::sort(by_shell);
  for (const fs::path& recording :
       {folder.path(), folder / "Mic *", joined_recording(files), joined_recording(by_shell)}) {
    CHECK(std::ranges::equal(read_sound(recording).signal.samples(), sound.samples()));
    CHECK_THROWS_AS(refuse_overwrite(files[5], {recording}), InputError);
  }
  CHECK(read_sound(joined_recording({files[2], files[0]})).signal[0][7] == sound[2][7]);

  write_sound(files[0], sound.view().channel_range(0, 2).slice(0, 1500), 48000);
  const Signal mixed = read_sound(folder.path()).signal;
  CHECK(mixed.channels() == 13);
  CHECK(energy(mixed[1].last(1500)) == 0);
  CHECK(mixed[12][2999] == sound[11][2999]);
  write_sound(files[3], sound, 44100);
  CHECK_THROWS_WITH_AS(read_sound(folder.path()), Contains("Mic 4.WAV: is at 44100"), InputError);
  CHECK_THROWS_WITH_AS(read_sound(folder / "x*.wav"), Contains("no such file"), InputError);
}

TEST_CASE("no microphone is labelled as a loudspeaker") {
  const test::ScratchFolder folder;
  const auto is_labelled = [&](std::size_t channels) {
    SF_INFO info{};
    const SoundHandle handle(sf_open((folder / "a.wav").c_str(), SFM_READ, &info), &sf_close);
    std::vector<int> map(channels);
    return sf_command(handle.get(), SFC_GET_CHANNEL_MAP_INFO, map.data(),
                      static_cast<int>(channels * sizeof(int))) != 0;
  };
  for (const std::size_t channels : {4U, 6U, 8U}) {
    SoundWriter writer(folder / "a.wav", channels, 48000, SoundWriter::Mode::kGrowing);
    writer.write(white_noise(channels, 100, 1));
    CHECK_FALSE(is_labelled(channels));
    writer.finish();
    CHECK_FALSE(is_labelled(channels));
  }
  SoundWriter surround(folder / "a.wav", 6, 48000);
  surround.label_as_five_point_one();
  surround.write(white_noise(6, 100, 1));
  surround.finish();
  CHECK(is_labelled(6));
}

TEST_CASE("a cache keeps what was used last, and nothing that is not its own") {
  const test::ScratchFolder folder;
  const auto write = [&](const char* name, int days_ago) {
    fs::last_write_time(folder.write(name, "0123456789"),
                        fs::file_time_type::clock::now() - std::chrono::days(days_ago));
  };
  const auto count = [&] { return std::distance(fs::directory_iterator(folder.path()), {}); };
  write("a.x", 1);
  write("b.x", 2);
  write("c.x", 3);
  write("stale.x", 100);
  write("notes.txt", 200);
  prune_cache(folder.path(), ".x", 1000);
  CHECK(count() == 4);
  mark_as_used(folder / "c.x");
  prune_cache(folder.path(), ".x", 25);
  CHECK(count() == 3);
  CHECK_FALSE(fs::exists(folder / "b.x"));
  prune_cache(folder.path(), ".x", 0);
  CHECK(count() == 2);
  CHECK(fs::exists(folder / "c.x"));
}

}  // namespace
}  // namespace roomwire
