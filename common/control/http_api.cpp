#include "control/http_api.hpp"

#include <nlohmann/json.hpp>

#include "control/desk_json.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

using Json = nlohmann::ordered_json;
using Cause = Refusal::Cause;

/// The page renews it several times within this.
constexpr auto kHttpTalkbackHold = std::chrono::seconds(2);

ControlValue value_of(const std::string& address, const Json& value) {
  if (value.is_boolean()) return value.get<bool>();
  if (value.is_number()) return value.get<double>();
  if (value.is_string()) return value.get<std::string>();
  throw Refusal(Cause::kMalformed, in_quotes(address) + " needs a number, true, false or a name");
}

std::vector<Change> changes_in(const std::string& body) {
  const Json json = Json::parse(body, nullptr, false);
  if (!json.is_object()) {
    throw Refusal(Cause::kMalformed, R"(the body must be a JSON object: {"/master/mute": true})");
  }
  std::vector<Change> changes;
  for (const auto& [address, value] : json.items()) {
    changes.push_back({address, value_of(address, value)});
  }
  return changes;
}

}  // namespace

void HttpApi::admit(const Request& request) const {
  if (!secret_) throw Refusal(Cause::kForbidden, "control is off at this node; its log says why");
  const std::string origin = lower_case(request.origin);
  const std::string host = lower_case(request.host);
  if (!origin.empty() && origin != "http://" + host && origin != "https://" + host) {
    throw Refusal(Cause::kForbidden, "only the node's own page may work the desk from a browser");
  }
  constexpr std::string_view kScheme = "bearer ";
  if (!lower_case(request.authorization).starts_with(kScheme)) {
    throw Refusal(Cause::kNoSecret, "give the desk's secret as 'Authorization: Bearer SECRET'");
  }
  if (!secret_->matches(request.authorization.substr(kScheme.size()))) {
    throw Refusal(Cause::kNoSecret, "that is not this node's secret");
  }
  if (std::max(request.length, request.body.size()) > kLargestBody) {
    throw Refusal(Cause::kTooLarge, fmt::format("the body is over {} bytes", kLargestBody));
  }
}

HttpApi::Answer HttpApi::post(const Request& request, Desk::Clock::time_point now) {
  try {
    admit(request);
    limit_.take(now);
    // An empty object only tries the secret.
    if (auto changes = changes_in(request.body); !changes.empty()) {
      desk_.set(std::move(changes), kHttpTalkbackHold);
    }
    return {200, json_line(desk_json(desk_.view()))};
  } catch (const Refusal& refusal) {
    return {static_cast<int>(refusal.cause()), json_line({{"error", refusal.what()}})};
  }
}

}  // namespace roomwire
