#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "tests/support/process.hpp"

namespace roomwire::test {

/// Headless Chromium, driven through a pipe by the DevTools protocol. It reaches only loopback.
class Browser {
 public:
  using Json = nlohmann::json;

  Browser();
  ~Browser();

  /// Throws if the browser refuses it, or does not answer.
  Json call(const std::string& method, const Json& parameters, const std::string& session = {});
  /// What scripts have thrown or logged since the last call, and what a page's policy has blocked.
  std::vector<std::string> take_errors() { return std::exchange(errors_, {}); }

 private:
  Json next_message();
  void note(const Json& event);

  ScratchFolder folder_;
  int commands_;
  int answers_;
  Process process_;
  std::string unread_;
  int calls_ = 0;
  std::vector<std::string> errors_;
};

/// One page in a window of its own, worked by a real pointer and keyboard.
class Tab {
 public:
  Tab(Browser& browser, const std::string& url, int width = 1280, int height = 900);
  ~Tab();

  /// The value of a JavaScript expression, in which $ is querySelector.
  Browser::Json value(const std::string& expression);
  /// Whether it comes true in time.
  bool comes_true(const std::string& expression);
  /// Whether the element comes to hold this text.
  bool shows(const std::string& selector, const std::string& text);

  /// `across` runs from 0 at the element's left edge to 1 at its right.
  void press(const std::string& selector, double across = 0.5);
  void release();
  void click(const std::string& selector);
  void drag(const std::string& selector, double from, double to);
  /// As in KeyboardEvent.key: "m", "ArrowLeft", "Enter".
  void key(const std::string& name);
  void type(const std::string& text);
  /// As a phone in a pocket: no script runs.
  void sleep(bool asleep);
  void reload();

 private:
  void point_at(const std::string& selector, double across);
  void mouse(const std::string& event);

  Browser& browser_;
  std::string target_;
  std::string session_;
  Browser::Json pointer_;
};

}  // namespace roomwire::test
