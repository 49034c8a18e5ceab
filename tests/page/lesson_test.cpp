// The page as a teacher meets it on a phone: it is never wrong, and the mute is always at hand.

#include <doctest/doctest.h>
#include <fmt/core.h>

#include "tests/page/browser.hpp"
#include "tests/page/site.hpp"
#include "tests/support/loopback.hpp"

namespace roomwire::test {
namespace {

struct Phone {
  Phone() { REQUIRE(page.comes_true("$('#controls')?.disabled === false")); }

  /// Whether a finger that aims at the element meets it, with no scrolling.
  bool comes_to_hand(const std::string& selector) {
    return page.comes_true(
        fmt::format("((e, b = e?.getBoundingClientRect()) => e?.contains(document.elementFromPoint("
                    "b.x + b.width / 2, b.y + b.height / 2)))($('{}'))",
                    selector));
  }
  void scroll_to_end() { page.value("scrollTo(0, 1e5)"); }
  double uptime_s() const {
    return nlohmann::json::parse(http_get(port, "/stats").body)["uptime_s"];
  }

  Browser browser;
  std::uint16_t port = free_port();
  std::optional<Site> site{port};
  Tab page{browser, site->link(), 390, 740};
};

void check_plain_words(Phone& phone) {
  Tab& page = phone.page;
  CHECK(page.shows("#rooms", "oslo"));
  CHECK(page.shows("#verdict", "All is well"));
  CHECK(phone.comes_to_hand("#rooms"));
  CHECK(page.value("$('#tiles').checkVisibility()") == false);
  phone.site->locked([&] {
    receiver(phone.site->snapshot).site = SiteStatus{"sending", {"the master mute is on"}};
    sender(phone.site->snapshot).since_report_s = 9;
  });
  CHECK(page.shows("#rooms", "here, and muted"));
  CHECK(page.shows("#verdict", "has not answered"));
  CHECK(page.value("/bank|decoder|encoder|node|mended/i.exec(document.body.innerText)?.[0]") ==
        nullptr);
}

void check_recording_signs(Phone& phone) {
  Site& site = *phone.site;
  phone.scroll_to_end();
  site.locked([&] { receiver(site.snapshot).site = SiteStatus{"sending, and recording"}; });
  CHECK(phone.page.shows("#recording", "oslo is recording"));
  CHECK(phone.comes_to_hand("#recording span"));
  site.locked([&] {
    receiver(site.snapshot).site.reset();
    sender(site.snapshot).listeners = {{.site = SiteStatus{"playing, and recording"}}};
  });
  CHECK(phone.page.shows("#recording", "The far room is recording"));

  phone.page.click(".record");
  CHECK(phone.page.shows("#recording", "This room is recording"));
  site.locked([&] { site.record = {.line = "the recording has stopped", .failed = true}; });
  CHECK(phone.page.shows("#lesson-buttons .failed", "The recording has stopped"));
  CHECK(phone.page.comes_true("$('.record').ariaPressed === 'false'"));
  CHECK(phone.page.comes_true("!$('#recording').textContent.includes('This room')"));
}

void check_master_mute(Phone& phone) {
  Site& site = *phone.site;
  Tab& page = phone.page;
  const std::string place = "JSON.stringify($('#master').getBoundingClientRect())";
  const Browser::Json usual = page.value(place);
  site.locked([&] {
    receiver(site.snapshot).site = SiteStatus{"sending", {"a", "b", "c", "d", "e", "f", "g", "h"}};
  });
  site.disk_full = true;
  page.click(".record");
  CHECK(page.shows("#notice", "Refused"));
  CHECK(page.shows("#verdict", "At 'oslo': h"));
  for (const char* scroll : {"scrollTo(0, 0)", "scrollTo(0, 1e5)"}) {
    page.value(scroll);
    CHECK(page.value(place) == usual);
    CHECK(phone.comes_to_hand("#master"));
  }
  CHECK(page.comes_true("$('#notice').textContent === ''"));

  // It does not queue behind a press that waits for the disk.
  site.disk_full = false;
  site.disk_stuck = true;
  page.value(
      "(window.answered = 0, window.send = fetch, window.fetch = (...a) => send(...a)"
      ".finally(() => answered += a[1].body?.includes('/record') ?? 0))");
  page.click(".record");
  page.click("#master");
  CHECK(eventually([&] { return site.desk.view().master_mute; }));
  CHECK(page.value("answered") == 0);
  site.disk_stuck = false;
}

void check_layout(Phone& phone) {
  Tab& page = phone.page;
  phone.site->desk.set({{"/master/mute", false}, {"/send/source/violin/mute", true}});
  phone.site->locked([&] { phone.site->learn = {true, "saved as /" + std::string(80, 'x')}; });
  page.click("#figures summary");
  REQUIRE(page.shows("figure small", "0 to"));
  REQUIRE(page.shows("[data-address='/send/ambience'] .note", "silent:"));
  CHECK(page.value("document.documentElement.scrollWidth <= innerWidth") == true);
  CHECK(page.value("[...document.querySelectorAll('body :not(svg, svg *, select, input, figure)')]"
                   ".find((e) => e.clientWidth > 0 && e.scrollWidth > e.clientWidth + 1)"
                   "?.outerHTML") == nullptr);
  CHECK(page.value("[...document.querySelectorAll('figure :is(small, figcaption)')].every((e) => "
                   "e.getBoundingClientRect().bottom <= "
                   "e.parentNode.querySelector('svg').getBoundingClientRect().top)") == true);
}

TEST_CASE_FIXTURE(Phone, "a lesson on a phone: plain words, who records, and the mute at hand") {
  check_plain_words(*this);
  check_recording_signs(*this);
  check_master_mute(*this);
  check_layout(*this);
  for (const std::string& error : browser.take_errors()) FAIL_CHECK(error);
}

void check_guide_keeps_place(Phone& phone) {
  Site& site = *phone.site;
  Tab& page = phone.page;
  REQUIRE(page.shows("[aria-current]", "Run the sound check"));
  page.click("[aria-current] .next");
  REQUIRE(page.shows("[aria-current]", "Learn each player"));
  site.locked([&] { site.snapshot.channels.assign(8, {}); });
  page.reload();
  REQUIRE(page.shows("[aria-current] .primary", "Learn violin"));

  page.click("[aria-current] .primary");
  REQUIRE(page.shows("[aria-current] .primary", "Cancel"));
  page.click("[aria-current] .primary");
  CHECK(page.shows("[aria-current] .failed", "Cancelled"));
  for (const char* player : {"Learn violin", "Learn cello"}) {
    REQUIRE(page.shows("[aria-current] .primary", player));
    page.click("[aria-current] .primary");
    REQUIRE(page.shows("#buttons .cancel", "Cancel"));
    site.locked([&] { site.learn = {.line = "learned; play higher notes too"}; });
  }
  REQUIRE(page.shows("[aria-current]", "Set the levels"));
  CHECK(page.shows("#steps", "Learned; play higher notes too"));

  page.click("#close-guide");
  page.click("#open-guide");
  CHECK(phone.comes_to_hand("#guide h2"));
  CHECK(page.shows("[aria-current]", "Set the levels"));
}

void check_restart_in_sleep(Phone& phone) {
  Tab& page = phone.page;
  page.click(".record");
  REQUIRE(page.comes_true("$('.record').ariaPressed === 'true'"));
  page.sleep(true);
  const double slept_at_s = phone.uptime_s();
  phone.site.reset();
  phone.site.emplace(phone.port).desk.set({{"/master/mute", true}});
  REQUIRE(eventually([&] { return phone.uptime_s() > slept_at_s + 0.5; }));
  page.sleep(false);

  CHECK(page.comes_true("$('.record').ariaPressed === 'false'"));
  REQUIRE(page.comes_true("$('#master').ariaPressed === 'true'"));
  page.click("#master");
  CHECK(eventually([&] { return !phone.site->desk.view().master_mute; }));
}

TEST_CASE_FIXTURE(Phone,
                  "the guide keeps its place, and a restart in the page's sleep is noticed") {
  // First, since the new node must have run for longer than the old.
  check_restart_in_sleep(*this);
  check_guide_keeps_place(*this);
  for (const std::string& error : browser.take_errors()) FAIL_CHECK(error);
}

}  // namespace
}  // namespace roomwire::test
