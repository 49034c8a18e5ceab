#include "config/command_line.hpp"

#include <CLI/CLI.hpp>

#include <cmath>
#include <filesystem>
#include <iostream>
#include <optional>

#include "files/input_error.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

template <typename Value, typename Element>
constexpr bool kHolds = std::is_same_v<Value, Element> ||
                        std::is_same_v<Value, std::optional<Element>> ||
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

using Text = const std::string&;
template Command& Command::option(Text, std::string&, Text);
template Command& Command::option(Text, fs::path&, Text);
template Command& Command::option(Text, double&, Text);
template Command& Command::option(Text, std::size_t&, Text);
template Command& Command::option(Text, std::optional<std::string>&, Text);
template Command& Command::option(Text, std::optional<fs::path>&, Text);
template Command& Command::option(Text, std::optional<double>&, Text);
template Command& Command::option(Text, std::optional<std::size_t>&, Text);
template Command& Command::option(Text, std::vector<std::string>&, Text);
template Command& Command::option(Text, std::vector<fs::path>&, Text);
template Command& Command::option(Text, std::vector<double>&, Text);
template Command& Command::required(Text, std::string&, Text);
template Command& Command::required(Text, fs::path&, Text);
template Command& Command::required(Text, double&, Text);
template Command& Command::required(Text, std::size_t&, Text);
template Command& Command::required(Text, std::vector<fs::path>&, Text);
template Command& Command::required(Text, std::vector<double>&, Text);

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
  CLI::App app(description, name);
  app.set_version_flag("--version", name + " " + ROOMWIRE_VERSION);
  try {
    define(Command(app));
    app.parse(argc, argv);
    return 0;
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
