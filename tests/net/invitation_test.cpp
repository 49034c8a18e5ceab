#include "net/invitation.hpp"

#include <doctest/doctest.h>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "stream/wire/secret_key.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire::test {
namespace {

const std::string kFirstHalf = "000102030405060708090a0b0c0d0e0f";
const std::string kSecondHalf = "101112131415161718191a1b1c1d1e1f";
const std::string kKeyLine = "roomwire-key-1:" + kFirstHalf + kSecondHalf;
const std::string kInvitation =
    "# A Roomwire invitation. Keep it secret.\naddress: oslo.example:9000\n" + kKeyLine + "\n";
const std::string kAttached =
    "Content-Transfer-Encoding: base64\n"
    "\n"
    "YWRkcmVzczogb3Nsby5leGFtcGxlOjkwMDAKcm9vbXdpcmUta2V5LTE6MDAwMTAyMDMwNDA1MDYw\n"
    "NzA4MDkwYTBiMGMwZDBlMGYxMDExMTIxMzE0MTUxNjE3MTgxOTFhMWIxYzFkMWUxZgo=\n"
    "--end--\n";

std::string changed(std::string_view from, std::string_view to) {
  return replaced(kInvitation, from, to);
}

TEST_CASE("an invitation is found in whatever a message makes of it") {
  const ScratchFolder folder;
  const std::string sealed = SecretKey::read(folder.write("plain", kKeyLine)).seal("A", {});
  for (const std::string& message : std::vector<std::string>{
           "Dear Ada <3\n\n" + kInvitation + "Best\n> an older message\n",
           "Our address: see below\nIP address: 192.0.2.1:80\n" + kInvitation + "-- \nAddress: a:1",
           "From: Bo <bo@example.org>\n> > " + changed("\n", "\r\n> > "),
           "```text\n" + kInvitation + "```\n" + std::string(9000, '-'),
           kInvitation + "> " + changed("\n", "\n> "),
           "Here: \"" + changed("\n", " ") + "\".",
           changed("\n", " "),
           changed("\n", ""),
           changed("# ", ""),
           changed(":9000", ":9000\n# address: old.example:9000"),
           changed("address: ", "**Address:**\u00a0"),
           changed("address: ", "address:\n"),
           changed(":9000", ":9000<http://oslo.example:9000/>"),
           changed("oslo.example:9000", "[oslo.example:9000](http://oslo.example:9000)"),
           changed(kSecondHalf, "\n> " + kSecondHalf),
           changed(kSecondHalf, "\u200b" + kSecondHalf),
           changed(kSecondHalf + "\n", "=\r\n" + kSecondHalf + "=20\r\n"),
           changed("roomwire-", "roomwire-\n"),
           "<div dir=\"ltr\">" + replaced(changed("\n", "<br>"), "oslo.example",
                                          "<a href=\"http://oslo.example\">oslo.example</a>"),
           "address: oslo.example:9000\n# roomwire-key-1:" + kSecondHalf + kFirstHalf +
               "\n# ====\n" + kKeyLine,
           kAttached}) {
    CAPTURE(message);
    const auto file = folder.write("message", message);
    CHECK(invited_address(file) == "oslo.example:9000");
    CHECK(SecretKey::read(file).open(sealed, {}) == "A");
  }
  CHECK(invited_address(folder.write("six", "> " + changed("oslo.example", "[2001:db8::7]"))) ==
        "[2001:db8::7]:9000");
}

TEST_CASE("a message with a damaged key, or with two, is refused") {
  const ScratchFolder folder;
  for (const std::string& message :
       {changed("1f\n", "\nBest wishes"), changed("1f\n", "1f0"), changed("0a0b", "0a...0b")}) {
    CHECK_THROWS_WITH_AS(SecretKey::read(folder.write("message", message)),
                         doctest::Contains("not a whole Roomwire key"), InputError);
  }
  CHECK_THROWS_WITH_AS(SecretKey::read(folder.write("message", kInvitation + changed("0a", "ff"))),
                       doctest::Contains("2 different keys"), InputError);
}

}  // namespace
}  // namespace roomwire::test
