#include "config/command_line.hpp"

#include <fmt/core.h>
#include <malloc.h>

#include <CLI/CLI.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <iostream>
#include <optional>

#include "audio/driver.hpp"
#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

/// The learner takes and frees many megabytes for each fit. The system would clear every page of
/// them again each time.
void keep_freed_memory() {
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 128 << 20);
}

bool names_sound_files(std::string_view text) {
  return std::ranges::any_of(std::array{".wav", ".WAV", ".aif", ".flac"},
                             [&](const char* ending) { return text.find(ending) != text.npos; });
}

namespace fs = std::filesystem;

template <typename Value, typename Element>
constexpr bool kHolds =
    std::is_same_v<Value, Element> || std::is_same_v<Value, std::optional<Element>> ||
    std::is_same_v<Value, std::vector<Element>>;

std::string check_count(const std::string& text) {
  const bool digits = text.find_first_not_of("0123456789") == std::string::npos;
  const bool octal = text.size() > 1 && text.front() == '0';
  return digits && !octal && !text.empty() ? "" : "'" + text + "' is not a count such as 24";
}

std::string check_number(const std::string& text) {
  return std::isfinite(std::strtod(text.c_str(), nullptr)) ? "" : "'" + text + "' is not finite";
}

template <typename Value>
CLI::Option* declare(CLI::App& app, const std::string& name, Value& value,
                     const std::string& help) {
  CLI::Option* option = app.add_option(name, value, help);
  if constexpr (kHolds<Value, std::size_t>) option->check(check_count);
  if constexpr (kHolds<Value, double>) option->check(check_number);
  if constexpr (kHolds<Value, fs::path>) option->type_name("PATH");
  if constexpr (std::is_same_v<Value, std::vector<double>>) option->delimiter(',');
  if (name.starts_with('-')) option->allow_extra_args(false);
  return option;
}

std::string roff(std::string_view text) {
  return "\\&" + replaced(replaced(text, "\\", "\\e"), "-", "\\-");
}

std::string usage_roff(const CLI::App& app, const std::string& command) {
  std::string usage = ".B " + roff(command) + "\n[options]";
  std::string entries;
  for (const CLI::Option* option : app.get_options()) {
    if (option->get_group().empty()) continue;
    const std::string name = roff(option->get_name(option->get_positional(), true));
    if (option->get_positional()) usage += option->get_required() ? " " + name : " [" + name + "]";
    entries += fmt::format(".TP\n\\fB{}\\fR {}\n{}\n", name,
                           option->get_positional() ? "" : roff(option->get_type_name()),
                           roff(option->get_description()));
    if (!option->get_default_str().empty()) {
      entries += "(default " + roff(option->get_default_str()) + ")\n";
    }
  }
  return usage + (app.get_subcommands({}).empty() ? "\n" : " VERB ...\n") + entries;
}

/// Made from the same declarations as --help, so it cannot fall behind them.
std::string man_page(const CLI::App& app) {
  std::string page = fmt::format(
      ".TH {0} 1 \"\" \"Roomwire {1}\"\n.SH NAME\n{0} \\- {2}\n.SH SYNOPSIS\n{3}", app.get_name(),
      ROOMWIRE_VERSION, roff(app.get_description()), usage_roff(app, app.get_name()));
  for (const CLI::App* verb : app.get_subcommands({})) {
    page +=
        fmt::format(".SH {}\n{}\n.PP\n{}", roff(verb->get_name()), roff(verb->get_description()),
                    usage_roff(*verb, app.get_name() + " " + verb->get_name()));
  }
  return page;
}

}  // namespace

template <typename Value>
Command& Command::option(const std::string& name, Value& value, const std::string& help) {
  CLI::Option* option = declare(*app_, name, value, help);
  if constexpr (std::is_arithmetic_v<Value> || std::is_same_v<Value, std::string>) {
    option->capture_default_str();
  }
  return *this;
}

template <typename Value>
Command& Command::required(const std::string& name, Value& value, const std::string& help) {
  declare(*app_, name, value, help)->required();
  return *this;
}

using Words = const std::string&;
template Command& Command::option(Words, std::string&, Words);
template Command& Command::option(Words, fs::path&, Words);
template Command& Command::option(Words, double&, Words);
template Command& Command::option(Words, std::size_t&, Words);
template Command& Command::option(Words, std::optional<std::string>&, Words);
template Command& Command::option(Words, std::optional<fs::path>&, Words);
template Command& Command::option(Words, std::optional<double>&, Words);
template Command& Command::option(Words, std::optional<std::size_t>&, Words);
template Command& Command::option(Words, std::vector<std::string>&, Words);
template Command& Command::option(Words, std::vector<fs::path>&, Words);
template Command& Command::option(Words, std::vector<double>&, Words);
template Command& Command::required(Words, std::string&, Words);
template Command& Command::required(Words, fs::path&, Words);
template Command& Command::required(Words, double&, Words);
template Command& Command::required(Words, std::size_t&, Words);
template Command& Command::required(Words, std::vector<fs::path>&, Words);
template Command& Command::required(Words, std::vector<double>&, Words);

Command& Command::flag(const std::string& name, bool& value, const std::string& help) {
  app_->add_flag(name, value, help);
  return *this;
}

Command Command::verb(const std::string& name, const std::string& help) {
  app_->require_subcommand(1);
  return Command(*app_->add_subcommand(name, help));
}

void Command::run(std::function<void()> action) {
  app_->callback(std::move(action));
}

int run_program(const std::string& name, const std::string& description, int argc, char** argv,
                const std::function<void(Command)>& define) {
  run_device_process_if_asked(argc, argv);
  keep_freed_memory();
  CLI::App app(description, name);
  app.set_version_flag("--version", name + " " + ROOMWIRE_VERSION);
  app.add_flag_callback("--man-page", [&] { throw CLI::CallForVersion(man_page(app), 0); })
      ->group("");
  try {
    define(Command(app));
    app.parse(argc, argv);
    return 0;
  } catch (const CLI::ExtrasError& error) {
    app.exit(error);
    if (names_sound_files(error.what())) {
      std::cerr << "If these are one file for each microphone, give their folder, or a pattern in "
                   "quotes such as 'mic-*.wav', and they are joined.\n";
    }
    return 2;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const InputError& error) {
    std::cerr << name << ": " << error.what() << '\n';
    return 2;
  } catch (const std::exception& error) {
    std::cerr << name << ": " << error.what() << '\n';
    return 1;
  }
}

}  // namespace roomwire
