#include "monitor/logging.hpp"

#include <spdlog/async.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/sinks/rotating_file_sink.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <array>
#include <map>

#include "files/input_error.hpp"
#include "monitor/ledger.hpp"

namespace roomwire {
namespace {

using Message = spdlog::details::log_msg;

constexpr std::size_t kQueuedMessages = 1024;
constexpr auto kRepeatWindow = std::chrono::seconds(10);
constexpr std::size_t kRepeatsInWindow = 10;

/// A name with a line break or a terminal's escape code in it must not pass for log output.
std::string on_one_line(std::string_view text) {
  std::string line;
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    line += code < ' ' || code == 0x7f ? fmt::format("\\x{:02x}", code) : std::string(1, letter);
  }
  return line;
}

/// Limits repeats, makes each message safe for its format, and hands it on.
class FrontSink : public spdlog::sinks::base_sink<std::mutex> {
 public:
  FrontSink(std::vector<spdlog::sink_ptr> sinks, LogFormat format)
      : sinks_(std::move(sinks)), format_(format) {
    for (const auto& output : sinks_) {
      output->set_pattern(format == LogFormat::kJson
                              ? R"({"time":"%Y-%m-%dT%T.%e%z","level":"%l","message":%v})"
                              : "%Y-%m-%d %T.%e %^%-7l%$ %v");
    }
  }

 private:
  struct Repeats {
    spdlog::log_clock::time_point since;
    std::size_t count = 0;
    spdlog::level::level_enum level{};
    std::string last;
  };

  void sink_it_(const Message& message) override {  // NOLINT(readability-identifier-naming)
    close_windows(message.time);
    const std::string text(message.payload.begin(), message.payload.end());
    if (message.level > spdlog::level::debug) {
      // Messages that differ only in their numbers are alike.
      std::string shape = text;
      std::erase_if(shape, [](char letter) { return letter >= '0' && letter <= '9'; });
      Repeats& repeats = repeats_.try_emplace(shape, Repeats{message.time}).first->second;
      repeats = {repeats.since, repeats.count + 1, message.level, text};
      if (repeats.count > kRepeatsInWindow) return;
    }
    write(message, text);
  }

  void flush_() override {  // NOLINT(readability-identifier-naming)
    close_windows(spdlog::log_clock::time_point::max());
  }

  void close_windows(spdlog::log_clock::time_point now) {
    std::erase_if(repeats_, [&](const auto& entry) {
      const auto& [since, count, level, last] = entry.second;
      if (now >= since && now - since < kRepeatWindow) return false;
      if (count <= kRepeatsInWindow) return true;
      const std::size_t left_out = count - kRepeatsInWindow - 1;
      write(
          {"", level, ""},
          left_out == 0 ? last : fmt::format("{} (and {} like it were left out)", last, left_out));
      return true;
    });
  }

  void write(Message message, std::string_view text) {
    const std::string safe = format_ == LogFormat::kJson ? json_string(text) : on_one_line(text);
    message.payload = safe;
    for (const auto& output : sinks_) {
      output->log(message);
      output->flush();
    }
  }

  std::vector<spdlog::sink_ptr> sinks_;
  LogFormat format_;
  std::map<std::string, Repeats> repeats_;
};

spdlog::sink_ptr file_sink(const LogSettings& settings) {
  try {
    return std::make_shared<spdlog::sinks::rotating_file_sink_mt>(
        settings.file.string(), static_cast<std::size_t>(settings.max_file_mb * 1e6),
        settings.old_files);
  } catch (const spdlog::spdlog_ex& error) {
    throw InputError(fmt::format("cannot write the log ({}); change log.file", error.what()));
  }
}

}  // namespace

Logging::Logging(const LogSettings& settings)
    : writer_(std::make_shared<spdlog::details::thread_pool>(kQueuedMessages, 1)) {
  std::vector<spdlog::sink_ptr> sinks{std::make_shared<spdlog::sinks::stderr_color_sink_mt>()};
  if (!settings.file.empty()) sinks.push_back(file_sink(settings));
  spdlog::set_default_logger(std::make_shared<spdlog::async_logger>(
      "", std::make_shared<FrontSink>(std::move(sinks), settings.format), writer_,
      spdlog::async_overflow_policy::overrun_oldest));
  set_log_level(settings.level);
}

Logging::~Logging() {
  spdlog::default_logger()->flush();
  writer_.reset();
  spdlog::set_default_logger(std::make_shared<spdlog::logger>(
      "", std::make_shared<spdlog::sinks::stderr_color_sink_mt>()));
}

void set_log_level(LogLevel level) {
  using enum spdlog::level::level_enum;
  spdlog::default_logger_raw()->set_level(
      std::array{debug, info, warn, err}.at(static_cast<std::size_t>(level)));
}

}  // namespace roomwire
