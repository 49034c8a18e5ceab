// Builds a Node from yaml-cpp's events. Its own tree hides repeated keys and expands aliases
// without limit.

#include <fmt/core.h>
#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <optional>
#include <sstream>

#include "config/document.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kDeepest = 32;
constexpr std::size_t kMostValues = 200'000;
constexpr std::size_t kMostKeys = 1000;
constexpr std::size_t kLongestScalar = 4096;

bool all_digits(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

/// "[2,5, 1]" is three numbers to YAML, but its writer meant two.
void refuse_decimal_commas(const Node& list) {
  const Node* tight = nullptr;
  bool spaced = false;
  for (std::size_t i = 1; i < list.items.size(); ++i) {
    const Node& left = list.items[i - 1];
    const Node& right = list.items[i];
    if (left.kind != Node::Kind::kScalar || left.place.line != right.place.line) continue;
    const int gap = right.place.column - left.place.column - static_cast<int>(left.text.size());
    const bool whole = all_digits(std::string_view(left.text).substr(left.text.starts_with('-')));
    spaced = spaced || gap > 1;
    if (gap == 1 && whole && all_digits(right.text) && tight == nullptr) tight = &left;
  }
  if (tight == nullptr || !spaced) return;
  tight->place.fail(fmt::format(
      "'{0},{1}' looks like a decimal comma; write {0}.{1}, or put a space after the comma",
      tight->text, std::next(tight)->text));
}

/// Resolves "<<: *anchor".
void merge_inherited(Node& map) {
  const auto merge = std::ranges::find(map.items, "<<", &Node::key);
  if (merge == map.items.end() || merge->kind != Node::Kind::kMap) return;
  std::vector<Node> inherited = std::move(merge->items);
  map.items.erase(merge);
  for (Node& item : inherited) {
    if (map.find(item.key) == nullptr) map.items.push_back(std::move(item));
  }
}

class TreeBuilder : public YAML::EventHandler {
 public:
  explicit TreeBuilder(std::shared_ptr<const Layer> layer)
      : layer_(std::move(layer)), root_{.place = {layer_}} {}

  Node take() { return std::move(root_); }
  Place place(const YAML::Mark& mark) const { return {layer_, mark.line + 1, mark.column + 1}; }

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    add({.place = place(mark)}, anchor);
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end()) place(mark).fail("an alias cannot stand inside its own anchor");
    charge(found->second, open_.size());
    add(found->second, YAML::NullAnchor);
  }
  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& value) override {
    if (value.size() > kLongestScalar) {
      place(mark).fail(fmt::format("a value may have at most {} characters", kLongestScalar));
    }
    add({.kind = Node::Kind::kScalar, .place = place(mark), .text = value}, anchor);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open(Node::Kind::kList, mark, anchor);
  }
  void OnSequenceEnd() override {
    refuse_decimal_commas(open_.back().node);
    close();
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open(Node::Kind::kMap, mark, anchor);
  }
  void OnMapEnd() override {
    merge_inherited(open_.back().node);
    close();
  }

 private:
  struct Open {
    Node node;
    YAML::anchor_t anchor;
    std::optional<Node> key;
  };

  void check_limits(const Place& place, std::size_t depth) {
    if (depth > kDeepest) place.fail(fmt::format("nested more than {} deep", kDeepest));
    if (++values_ > kMostValues) {
      place.fail(fmt::format("more than {} values, counting what aliases repeat", kMostValues));
    }
  }

  void charge(const Node& copied, std::size_t depth) {
    check_limits(copied.place, depth);
    for (const Node& item : copied.items) charge(item, depth + 1);
  }

  void open(Node::Kind kind, const YAML::Mark& mark, YAML::anchor_t anchor) {
    check_limits(place(mark), open_.size());
    open_.push_back({{.kind = kind, .place = place(mark)}, anchor});
  }

  void close() {
    Open done = std::move(open_.back());
    open_.pop_back();
    add(std::move(done.node), done.anchor);
  }

  void add(Node node, YAML::anchor_t anchor) {
    check_limits(node.place, open_.size());
    if (anchor != YAML::NullAnchor) {
      charge(node, 0);
      anchors_[anchor] = node;
    }
    if (open_.empty()) return set_root(std::move(node));
    Open& parent = open_.back();
    if (parent.node.kind == Node::Kind::kMap) {
      if (!parent.key) return set_key(parent, std::move(node));
      node.key = std::move(parent.key->text);
      node.key_place = parent.key->place;
      parent.key.reset();
    }
    parent.node.items.push_back(std::move(node));
  }

  void set_root(Node node) {
    if (node.kind == Node::Kind::kNothing) return;
    if (root_.kind != Node::Kind::kNothing) {
      node.place.fail("a second YAML document starts here; remove the '---' above it");
    }
    root_ = std::move(node);
  }

  static void set_key(Open& map, Node key) {
    if (key.kind != Node::Kind::kScalar) key.place.fail("expected a key here");
    if (map.node.items.size() >= kMostKeys) key.place.fail("too many keys in one section");
    if (const Node* first = map.node.find(key.text)) {
      key.place.fail(fmt::format("repeated key '{}'; it is first given on line {}", key.text,
                                 first->key_place.line));
    }
    map.key = std::move(key);
  }

  std::shared_ptr<const Layer> layer_;
  Node root_;
  std::vector<Open> open_;
  std::map<YAML::anchor_t, Node> anchors_;
  std::size_t values_ = 0;
};

/// Takes out what editors and web pages leave behind and YAML trips on: odd spaces, code fences.
std::string tidied(std::string_view text, const std::shared_ptr<const Layer>& layer) {
  constexpr std::string_view kNoBreakSpace = "\u00a0";
  std::istringstream lines{std::string(text)};
  std::string result;
  int number = 0;
  for (std::string line; std::getline(lines, line); result += '\n') {
    ++number;
    for (std::size_t at = 0; (at = line.find(kNoBreakSpace, at)) != std::string::npos; ++at) {
      const bool separates = at == 0 || std::string_view(" :-,").find(line[at - 1]) != line.npos;
      if (separates) line.replace(at, kNoBreakSpace.size(), " ");
    }
    line.erase(line.find_last_not_of(" \t\r") + 1);
    const std::size_t indent = line.find_first_not_of(" \t");
    if (indent == std::string::npos || line[indent] == '#' || line.starts_with("```")) continue;
    if (const std::size_t tab = line.find('\t'); tab < indent) {
      Place{layer, number, static_cast<int>(tab) + 1}.fail(
          "this line is indented with a tab; YAML needs spaces");
    }
    std::ranges::replace(line, '\t', ' ');
    result += line;
  }
  return result;
}

std::string_view remedy_for(std::string_view problem) {
  if (problem.starts_with("unknown escape") || problem.starts_with("bad character found")) {
    return "write paths with / or in 'single quotes'";
  }
  if (problem.find("flow") != std::string_view::npos) return "close the [ or { that is open";
  return "check the indentation, and quote any text that holds ': ' or '#'";
}

}  // namespace

Node parse_yaml(std::string_view text, const std::shared_ptr<const Layer>& layer) {
  constexpr int kMostDocuments = 4;
  std::istringstream stream(tidied(text, layer));
  TreeBuilder builder(layer);
  try {
    YAML::Parser parser(stream);
    // Bounded, since yaml-cpp finds endless empty documents in a stray comma.
    for (int count = 0; parser.HandleNextDocument(builder); ++count) {
      if (count == kMostDocuments) Place{layer}.fail("not valid YAML; look for a stray ','");
    }
  } catch (const YAML::Exception& error) {
    builder.place(error.mark)
        .fail(fmt::format("not valid YAML ({}); {}", error.msg, remedy_for(error.msg)));
  }
  return builder.take();
}

}  // namespace roomwire
