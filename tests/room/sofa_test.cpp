#include <doctest/doctest.h>
#include <unistd.h>

#include <cstdio>
#include <numeric>
#include <thread>

#include "dsp/fractional_delay.hpp"
#include "files/input_error.hpp"
#include "room/image_model.hpp"
#include "room/netcdf_file.hpp"
#include "room/sofa_bank.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire {
namespace {

using doctest::Contains;

/// A file of 2 measurements, 2 receivers, 2 emitters and 3 taps, shaped as other writers do.
class SofaFile {
 public:
  SofaFile() : file_(folder_.write("a.sofa", ""), NetcdfFile::Mode::kCreate) {
    file_.set_attribute("SOFAConventions", "AnyConvention");
    for (const char* name : {"M", "R", "E"}) file_.add_dimension(name, 2);
    for (const char* name : {"C", "N"}) file_.add_dimension(name, 3);
    file_.add_dimension("I", 1);
    add("Data.SamplingRate", "I", {48000});
  }

  SofaFile& add(const std::string& name, std::string_view dimensions,
                const std::vector<double>& values, const std::string& type = "") {
    const auto variable = file_.add_variable(name, dimensions);
    if (!type.empty()) file_.set_attribute("Type", type, &variable);
    if (!values.empty()) file_.write(variable, values);
    return *this;
  }

  /// The values count up from 1.
  SofaFile& responses(std::string_view dimensions) {
    std::vector<double> values(24);
    std::iota(values.begin(), values.end(), 1);
    return add("Data.IR", dimensions, values);
  }

  std::shared_ptr<const Bank> open() {
    file_.close();
    return open_sofa_bank(folder_ / "a.sofa");
  }

 private:
  test::ScratchFolder folder_;
  NetcdfFile file_;
};

std::vector<float> taps_of(const Bank& bank, std::size_t position, std::size_t channel) {
  const Signal response = bank.response(position);
  return {response[channel].begin(), response[channel].end()};
}

TEST_CASE("SOFA positions may be spherical, and receivers turn with the listener") {
  const auto bank = SofaFile()
                        .responses("MRN")
                        .add("SourcePosition", "MC", {90, 0, 2, 180, 0, 0}, "Spherical")
                        .add("ListenerPosition", "IC", {1, 1, 0})
                        .add("ListenerView", "IC", {90, 0, 1}, "spherical")
                        .add("ReceiverPosition", "RCI", {0, 0.5, 0, 0, -0.5, 0})
                        .open();
  CHECK(bank->shape().positions == std::vector<Vec3>{{0, 2}, {-2, 0}});
  CHECK(bank->shape().microphones == std::vector<Vec3>{{0.5, 1}, {1.5, 1}});
  CHECK(taps_of(*bank, 1, 1) == std::vector<float>{10, 11, 12});
}

TEST_CASE("a SOFA listener that turns left has the source move right") {
  const auto bank = SofaFile()
                        .responses("MRN")
                        .add("SourcePosition", "IC", {2, 0, 0})
                        .add("ListenerView", "MC", {1, 0, 0, 0, 1, 0})
                        .open();
  CHECK(bank->shape().positions == std::vector<Vec3>{{2, 0}, {0, -2}});
  CHECK(bank->shape().microphones.empty());
}

TEST_CASE("each SOFA emitter is a position, in either order of dimensions") {
  const auto bank = SofaFile()
                        .responses("MRNE")
                        .add("SourcePosition", "MC", {1, 0, 0, 2, 0, 0})
                        .add("EmitterPosition", "ECI", {0, 1, 0, 0, -1, 0})
                        .add("Data.Delay", "IRE", {0, 0, 0, 1})
                        .open();
  CHECK(bank->shape().positions == std::vector<Vec3>{{1, 1}, {1, -1}, {2, 1}, {2, -1}});
  CHECK(taps_of(*bank, 2, 1) == std::vector<float>{19, 21, 23, 0});
  CHECK(taps_of(*bank, 3, 1) == std::vector<float>{0, 20, 22, 24});
  CHECK(taps_of(*SofaFile().responses("MREN").open(), 1, 0) == std::vector<float>{4, 5, 6});
}

TEST_CASE("SOFA delays may be negative or fractional") {
  const auto bank = SofaFile().responses("MRN").add("Data.Delay", "MR", {-1, 1, 19.5, 0}).open();
  CHECK(taps_of(*bank, 0, 0)[0] == 1);
  CHECK(taps_of(*bank, 0, 1)[2] == 4);
  std::vector<float> wanted(bank->shape().taps);
  for (const float tap : {0.0F, 1.0F, 2.0F}) add_impulse(wanted, 20.5 + tap, 7 + tap);
  CHECK(taps_of(*bank, 1, 0) == wanted);
  CHECK(wanted.size() == 23 + kSincReach);
}

TEST_CASE("a SOFA file with over 256 MiB of responses loads") {
  const test::ScratchFolder folder;
  const auto bank = simulated_bank(
      {.size = {30, 20}, .taps = 48000, .microphones = microphone_circle({10, 8}, 2, 24)},
      line_points({14, 10}, {14, 6}, 30));
  write_sofa_bank(*bank, folder / "a.sofa");
  CHECK(std::ranges::equal(open_sofa_bank(folder / "a.sofa")->response(29).samples(),
                           bank->response(29).samples()));
}

TEST_CASE("a SOFA file that cannot serve as a bank is refused with the reason") {
  CHECK_THROWS_WITH_AS(SofaFile().open(), Contains("convention 'AnyConvention'"), InputError);
  CHECK_THROWS_WITH_AS(SofaFile().responses("MN").open(), Contains("Data.IR has the size [2, 3]"),
                       InputError);
  CHECK_THROWS_WITH_AS(SofaFile().responses("MRN").add("Data.Delay", "IC", {1, 2, 3}).open(),
                       Contains("Data.Delay"), InputError);
  CHECK_THROWS_WITH_AS(SofaFile().responses("MRN").add("SourcePosition", "MC", {}).open(),
                       Contains("SourcePosition"), InputError);
  CHECK_THROWS_WITH_AS(SofaFile().add("Data.IR", "MRN", {}).open()->response(0),
                       Contains("never written"), InputError);
  CHECK_THROWS_WITH_AS(
      SofaFile().add("Data.IR", "MRN", std::vector<double>(12)).open()->response(0),
      Contains("all zeros"), InputError);
  const test::ScratchFolder folder;
  CHECK_THROWS_WITH_AS(open_sofa_bank(folder.write("a.sofa", "some text")),
                       Contains("not a SOFA file"), InputError);
  CHECK_THROWS_WITH_AS(open_sofa_bank("file://" + (folder / "a.sofa").string()),
                       Contains("no such file"), InputError);
}

TEST_CASE("a SOFA file is read in silence on any thread") {
  const test::ScratchFolder folder;
  const auto file = folder.write("a.sofa", "");
  NetcdfFile written(file, NetcdfFile::Mode::kCreate);
  written.add_dimension("I", 1);
  written.add_variable("Data.SamplingRate", "I");
  written.close();

  const int terminal = dup(STDERR_FILENO);
  std::FILE* errors = std::fopen((folder / "errors").c_str(), "we");
  dup2(fileno(errors), STDERR_FILENO);
  std::jthread([&] {
    NetcdfFile(file, NetcdfFile::Mode::kRead).variable("Data.SamplingRate");
  }).join();
  dup2(terminal, STDERR_FILENO);
  close(terminal);
  std::fclose(errors);
  CHECK(test::contents(folder / "errors") == "");
}

}  // namespace
}  // namespace roomwire
