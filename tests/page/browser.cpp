#include "tests/page/browser.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <map>

namespace roomwire::test {
namespace {

using Json = Browser::Json;

/// For both ends, so that opening it does not wait for the browser.
int open_pipe(const std::filesystem::path& file) {
  mkfifo(file.c_str(), 0600);
  return open(file.c_str(), O_RDWR | O_CLOEXEC);
}

Arguments chromium() {
  Arguments command{"sh",
                    "-c",
                    "exec chromium \"$@\" 3<commands 4>answers",
                    "sh",
                    "--headless",
                    "--remote-debugging-pipe",
                    "--disable-gpu",
                    "--disable-quic",
                    "--no-first-run",
                    "--disable-background-networking",
                    "--disable-component-update",
                    "--disable-sync",
                    "--no-proxy-server",
                    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                    "--user-data-dir=profile"};
  if (geteuid() == 0) command.emplace_back("--no-sandbox");  // It will not start as root otherwise.
  return command;
}

std::string element(const std::string& selector) {
  return fmt::format("$({})", Json(selector).dump());
}

}  // namespace

Browser::Browser()
    : commands_(open_pipe(folder_ / "commands")),
      answers_(open_pipe(folder_ / "answers")),
      process_(chromium(), folder_.path()) {}

Browser::~Browser() {
  close(commands_);  // At which it ends.
  process_.wait(std::chrono::seconds(10));
  close(answers_);
}

Json Browser::call(const std::string& method, const Json& parameters, const std::string& session) {
  Json command{{"id", ++calls_}, {"method", method}, {"params", parameters}};
  if (!session.empty()) command["sessionId"] = session;
  const std::string bytes = command.dump() + '\0';
  if (write(commands_, bytes.data(), bytes.size()) < 0) throw std::runtime_error("no browser");
  for (;;) {
    const Json message = next_message();
    if (message.value("id", 0) != calls_) {
      note(message);
    } else if (message.contains("error")) {
      throw std::runtime_error(method + ": " + message["error"].dump());
    } else {
      return message["result"];
    }
  }
}

Json Browser::next_message() {
  while (unread_.find('\0') == std::string::npos) {
    pollfd wanted{answers_, POLLIN, 0};
    if (poll(&wanted, 1, static_cast<int>(1000 * kPatience.count())) <= 0) {
      throw std::runtime_error("the browser does not answer: " + process_.output());
    }
    std::array<char, 65536> part{};
    unread_.append(part.data(), std::max<ssize_t>(0, read(answers_, part.data(), part.size())));
  }
  const std::size_t end = unread_.find('\0');
  Json message = Json::parse(unread_.substr(0, end));
  unread_.erase(0, end + 1);
  return message;
}

void Browser::note(const Json& event) {
  const std::string method = event.value("method", "");
  const bool blocked =
      method == "Log.entryAdded" && event["params"]["entry"]["source"] == "security";
  if (blocked || method == "Runtime.exceptionThrown" ||
      (method == "Runtime.consoleAPICalled" && event["params"]["type"] == "error")) {
    errors_.push_back(event["params"].dump());
  }
}

Tab::Tab(Browser& browser, const std::string& url, int width, int height)
    : browser_(browser),
      target_(browser.call("Target.createTarget",
                           {{"url", "about:blank"}, {"newWindow", true}})["targetId"]),
      session_(browser.call("Target.attachToTarget",
                            {{"targetId", target_}, {"flatten", true}})["sessionId"]) {
  browser_.call("Runtime.enable", Json::object(), session_);
  browser_.call("Log.enable", Json::object(), session_);
  browser_.call("Emulation.setFocusEmulationEnabled", {{"enabled", true}}, session_);
  browser_.call("Emulation.setDeviceMetricsOverride",
                {{"width", width}, {"height", height}, {"deviceScaleFactor", 1}, {"mobile", false}},
                session_);
  browser_.call("Page.navigate", {{"url", url}}, session_);
}

Tab::~Tab() {
  try {
    browser_.call("Target.closeTarget", {{"targetId", target_}});
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
  }
}

Json Tab::value(const std::string& expression) {
  const Json answer = browser_.call(
      "Runtime.evaluate",
      {{"expression", "(($) => " + expression + ")((s) => document.querySelector(s))"},
       {"returnByValue", true},
       {"awaitPromise", true}},
      session_);
  return answer["result"].value("value", Json());
}

bool Tab::comes_true(const std::string& expression) {
  return eventually([&] { return value("Boolean(" + expression + ")") == true; });
}

bool Tab::shows(const std::string& selector, const std::string& text) {
  return comes_true(fmt::format("{0}?.checkVisibility() && {0}.textContent.includes({1})",
                                element(selector), Json(text).dump()));
}

void Tab::point_at(const std::string& selector, double across) {
  if (!comes_true(element(selector) + "?.checkVisibility()")) {
    throw std::runtime_error("the page does not show " + selector);
  }
  pointer_ = value(fmt::format(
      "{{ {0}.scrollIntoView({{block: 'nearest'}}); const box = {0}.getBoundingClientRect();"
      "return {{x: box.x + {1} * box.width, y: box.y + box.height / 2}}; }}",
      element(selector), across));
}

void Tab::mouse(const std::string& event) {
  Json parameters{{"type", event}, {"button", "left"}, {"clickCount", 1}};
  parameters.update(pointer_);
  browser_.call("Input.dispatchMouseEvent", parameters, session_);
}

void Tab::press(const std::string& selector, double across) {
  point_at(selector, across);
  mouse("mousePressed");
}

void Tab::release() {
  mouse("mouseReleased");
}

void Tab::click(const std::string& selector) {
  press(selector);
  release();
}

void Tab::drag(const std::string& selector, double from, double to) {
  constexpr int kSteps = 10;
  press(selector, from);
  for (int step = 1; step <= kSteps; ++step) {
    point_at(selector, from + (to - from) * step / kSteps);
    mouse("mouseMoved");
  }
  release();
}

void Tab::key(const std::string& name) {
  const std::map<std::string, int> codes{
      {"Enter", 13}, {"End", 35}, {"Home", 36}, {"ArrowLeft", 37}};
  Json event{{"type", "keyDown"}, {"key", name}};
  if (codes.contains(name)) event["windowsVirtualKeyCode"] = codes.at(name);
  if (name == "Enter") event["text"] = "\r";
  browser_.call("Input.dispatchKeyEvent", event, session_);
  event["type"] = "keyUp";
  browser_.call("Input.dispatchKeyEvent", event, session_);
}

void Tab::type(const std::string& text) {
  browser_.call("Input.insertText", {{"text", text}}, session_);
}

void Tab::sleep(bool asleep) {
  browser_.call("Debugger.enable", Json::object(), session_);
  browser_.call(asleep ? "Debugger.pause" : "Debugger.disable", Json::object(), session_);
}

void Tab::reload() {
  value("window.stale = true");
  browser_.call("Page.reload", Json::object(), session_);
  comes_true("!window.stale");
}

}  // namespace roomwire::test
