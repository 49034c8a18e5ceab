// The desk in Chromium, served by a real Monitor, with buttons that only note what they are told.

#include <doctest/doctest.h>

#include "tests/page/browser.hpp"
#include "tests/page/site.hpp"

namespace roomwire::test {
namespace {

const std::string kViolin = "[data-address='/send/source/violin'] ";

void check_unlocking(Site& site, Tab& page) {
  REQUIRE(page.shows("#unlock", "The desk is locked"));
  page.click(kViolin + ".mute");
  page.click("#secret");
  page.type("abcd-efgh-jkmn-pqrs-0000");
  page.key("Enter");
  CHECK(page.shows("#notice", "that is not this node's secret"));
  CHECK(site.desk.view().revision == 0);
  page.type(kSecret);
  page.key("Enter");
  REQUIRE(page.comes_true("!$('#controls').disabled"));
}

void check_guide(Site& site, Tab& page) {
  CHECK(page.shows("#steps .done", "Check the microphones"));
  for (const char* action : {"Start the sound check", "Learn violin", "Learn cello"}) {
    REQUIRE(page.shows("[aria-current] .primary", action));
    page.click("[aria-current] .primary");
    ButtonStatus& status = std::string_view(action).starts_with("Learn") ? site.learn : site.check;
    REQUIRE(eventually([&] { return site.locked([&] { return status.on; }); }));
    CHECK(page.shows("[aria-current] .status", "Listening (40%)"));
    site.locked([&] { status = {}; });
  }
  REQUIRE(page.shows("[aria-current]", "Set the levels"));
  page.click("[aria-current] .next");
  REQUIRE(page.shows("[aria-current]", "Freeze learning"));
  page.click("[aria-current] .primary");
  REQUIRE(page.shows("[aria-current]", "Record"));
  CHECK(site.frozen);
  site.disk_full = true;
  page.click("[aria-current] .primary");
  CHECK(page.shows("#notice", "Refused: the disk is <b>full</b>"));
  page.click("#close-guide");
  CHECK(page.comes_true("$('#guide').hidden"));
}

void check_keyboard(Site& site, Tab& page) {
  page.value("$(\"" + kViolin + "input\").focus()");
  for (int i = 0; i < 6; ++i) page.key("ArrowLeft");
  page.key("m");
  CHECK(eventually([&] { return site.violin().gain_db == -3 && site.violin().mute; }));
  CHECK(page.shows("[data-address='/send/ambience']", "silent: a player is muted"));
  page.key("Home");
  CHECK(eventually([&] { return site.violin().gain_db == kFaderOffDb; }));
  page.key("End");
  page.key("s");
  CHECK(eventually([&] { return site.violin().gain_db == 0 && site.violin().solo; }));
}

void check_talkback(Site& site, Browser& browser) {
  {
    Tab page(browser, site.monitor.url());
    REQUIRE(page.comes_true("$('#controls')?.disabled === false"));
    page.press(".talkback");
    CHECK(eventually([&] { return site.talking.load(); }));
    page.release();
    CHECK(eventually([&] { return !site.talking; }));
    page.press(".talkback");
    CHECK(eventually([&] { return site.talking.load(); }));
  }
  CHECK(eventually([&] { return !site.talking; }));
}

/// Even a page that has learned the secret.
void check_other_origin(Site& site, Browser& browser) {
  const std::uint64_t revision = site.desk.view().revision;
  const auto file = site.folder.write("other.html", "<iframe src='" + site.link() + "'></iframe>");
  Tab other(browser, "file://" + file.string());
  REQUIRE(other.comes_true("$('iframe')"));
  const auto post = [&](const std::string& mode) {
    return other.value(fmt::format(
        "fetch('{}desk', {{method: 'POST', mode: '{}', headers: {{Authorization: 'Bearer {}'}},"
        "body: JSON.stringify({{'/master/mute': true}})}}).then((r) => r.type, () => 'blocked')",
        site.monitor.url(), mode, kSecret));
  };
  CHECK(post("cors") == "blocked");
  CHECK(post("no-cors") == "opaque");
  CHECK(site.desk.view().revision == revision);
}

TEST_CASE("a first start on a phone: unlock, follow the guide, and work the desk") {
  Site site;
  Browser browser;
  Tab page(browser, site.monitor.url(), 360, 740);
  check_unlocking(site, page);
  check_guide(site, page);
  CHECK(page.value("document.documentElement.scrollWidth <= innerWidth") == true);
  CHECK(
      page.value(
          "[...$('#controls').querySelectorAll('button, input, select')]"
          ".filter((e) => !e.hidden).every((e) => e.offsetHeight >= 44 && e.offsetWidth >= 44)") ==
      true);
  check_keyboard(site, page);
  check_talkback(site, browser);
  for (const std::string& error : browser.take_errors()) FAIL_CHECK(error);
  check_other_origin(site, browser);
}

}  // namespace
}  // namespace roomwire::test
