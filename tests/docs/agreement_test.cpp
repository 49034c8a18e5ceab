// Keeps the manual, the schema and the examples in agreement with the code.

#include <doctest/doctest.h>

#include <cstdlib>

#include "config/keys/areas.hpp"
#include "config/reference.hpp"
#include "files/atomic_file.hpp"
#include "monitor/figures.hpp"
#include "tests/support/process.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

const fs::path kRoot = ROOMWIRE_SOURCE_DIR;

void check_generated(const fs::path& file, const std::string& wanted) {
  if (std::getenv("ROOMWIRE_UPDATE_DOCS") != nullptr) write_file(kRoot / file, wanted);
  const bool current = test::contents(kRoot / file) == wanted;
  CHECK_MESSAGE(current, file.string(), " is out of date; run scripts/update-docs");
}

/// The page as it should be: as it is up to its marker, and `generated` from there on.
void check_generated_end(const fs::path& page, const std::string& generated) {
  const std::string marker = "<!-- scripts/update-docs writes the rest of this page. -->\n\n";
  const std::string text = test::contents(kRoot / page);
  REQUIRE(text.find(marker) != std::string::npos);
  check_generated(page, text.substr(0, text.find(marker)) + marker + generated);
}

std::vector<fs::path> files_in(const fs::path& folder, std::string_view extension) {
  std::vector<fs::path> files;
  for (const auto& entry : fs::recursive_directory_iterator(kRoot / folder)) {
    if (entry.path().extension() == extension) files.push_back(entry.path());
  }
  REQUIRE_FALSE(files.empty());
  return files;
}

/// Each piece of `text` that stands between `before` and `after`.
std::vector<std::string> pieces(const std::string& text, std::string_view before,
                                std::string_view after) {
  std::vector<std::string> found;
  for (std::size_t at = 0; (at = text.find(before, at)) != std::string::npos;) {
    at += before.size();
    found.push_back(text.substr(at, text.find(after, at) - at));
  }
  return found;
}

TEST_CASE("generated: the schema and the manual's tables follow the code") {
  check_generated("config/room.schema.json", json_schema(all_keys()));
  check_generated_end("docs/configuration.md", markdown_reference(all_keys()));
  check_generated_end("docs/metrics.md", metrics_reference());
}

TEST_CASE("every example loads, alone or as a site file") {
  for (const fs::path& file : files_in("config", ".yaml")) {
    INFO(file.string());
    CHECK_NOTHROW(load_settings({file}));
  }
}

TEST_CASE("a schema validator and the loader accept and refuse the same files") {
  const auto valid = [](const std::vector<fs::path>& files) {
    test::Arguments command{"/usr/bin/python3", "-c",
                            "import sys, yaml, jsonschema\n"
                            "schema, *files = (yaml.safe_load(open(f)) for f in sys.argv[1:])\n"
                            "for f in files: jsonschema.validate(f, schema)",
                            kRoot / "config/room.schema.json"};
    command.insert(command.end(), files.begin(), files.end());
    return test::run(command);
  };
  const test::Outcome examples = valid(files_in("config", ".yaml"));
  CHECK_MESSAGE(examples.status == 0, examples.output);

  const test::ScratchFolder folder;
  for (const char* text : {"bank: {wav: a, sofa: b}", "log: {levl: info}", "sample_rate: 7",
                           "microphones: {circle: {count: 2}}", "sources: [{position: [1]}]"}) {
    INFO(text);
    const fs::path file = folder.write("room.yaml", text);
    CHECK(valid({file}).says("ValidationError"));
    CHECK_THROWS_AS(load_settings({file}), InputError);
  }
}

TEST_CASE("troubleshooting covers every kind of warning") {
  const std::string page = test::contents(kRoot / "docs/troubleshooting.md");
  std::string code;
  for (const fs::path& file : files_in("common/monitor", ".cpp")) {
    if (file.stem().string().ends_with("warnings")) code += test::contents(file);
  }
  const auto kinds = pieces(code, "warn(\"", "\"");
  CHECK(kinds.size() > 15);
  for (const std::string& kind : kinds) {
    CHECK_MESSAGE(page.find("`" + kind + "`") != std::string::npos, kind);
  }
}

TEST_CASE("every message in troubleshooting is one that the programs give") {
  std::string code;
  for (const char* folder :
       {"common", "encoder-node", "decoder-node", "duplex-node", "room-tool"}) {
    for (const fs::path& file : files_in(folder, ".cpp")) code += test::contents(file);
  }
  // A long message is broken over several string literals.
  const auto squeezed = [](std::string text) {
    std::erase_if(text,
                  [](char letter) { return letter == ' ' || letter == '"' || letter == '\n'; });
    return text;
  };
  code = squeezed(code);
  const auto messages = pieces(test::contents(kRoot / "docs/troubleshooting.md"), "\n| `", "`");
  CHECK(messages.size() > 30);
  for (const std::string& message : messages) {
    for (const std::string& part : pieces("…" + message, "…", "…")) {
      const bool given = code.find(squeezed(part)) != std::string::npos;
      CHECK_MESSAGE(given, part);
    }
  }
}

TEST_CASE("links between the manual's pages lead somewhere") {
  for (const fs::path& page : files_in("docs", ".md")) {
    for (const std::string& link : pieces(test::contents(page), "](", ")")) {
      if (link.find("://") != std::string::npos) continue;
      CHECK_MESSAGE(fs::exists(page.parent_path() / link.substr(0, link.find('#'))), page.string(),
                    ": ", link);
    }
  }
}

}  // namespace
}  // namespace roomwire
