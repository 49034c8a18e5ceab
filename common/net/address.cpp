#include "net/address.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netdb.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <memory>
#include <thread>
#include <utility>

#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

constexpr double kRefreshInterval = 10;
constexpr double kRetryInterval = 1;

}  // namespace

std::string HostPort::text() const {
  const bool bracketed = host.find(':') != std::string::npos;
  return bracketed ? fmt::format("[{}]:{}", host, port) : fmt::format("{}:{}", host, port);
}

HostPort parse_host_port(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  HostPort parsed{text.substr(0, colon)};
  const bool bracketed = parsed.host.starts_with('[') && parsed.host.ends_with(']');
  if (bracketed) parsed.host = parsed.host.substr(1, parsed.host.size() - 2);
  if (colon == std::string::npos || parsed.host.empty() ||
      parsed.host.find_first_of(bracketed ? "[] /" : "[] /:") != std::string::npos) {
    throw InputError(fmt::format(
        "{} is not an address; write HOST:PORT, as in 192.0.2.7:5004 or [2001:db8::7]:5004",
        in_quotes(text)));
  }
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data() + colon + 1, end, parsed.port).ptr != end || parsed.port == 0) {
    throw InputError(
        fmt::format("the port in {} must be a number from 1 to 65535", in_quotes(text)));
  }
  return parsed;
}

bool Address::is_multicast() const {
  if (is_v6()) return host.starts_with("ff") && host.find(':') == 4;
  in_addr number{};
  return inet_pton(AF_INET, host.c_str(), &number) == 1 && ntohl(number.s_addr) >> 28 == 0xe;
}

Address Address::near_end() const {
  if (is_v6()) return {{is_loopback() ? "::1" : "::"}};
  return {{is_loopback() ? "127.0.0.1" : "0.0.0.0"}};
}

// Asio's resolver is not used: its thread is joined at exit, which hangs while the name service
// does.
std::vector<Address> resolve_all(const HostPort& name) {
  const addrinfo hints{.ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(name.host.c_str(), nullptr, &hints, &found); error != 0) {
    throw NotUpYet(fmt::format("cannot find the host {} ({}); check its name, or give its address",
                               in_quotes(name.host), gai_strerror(error)));
  }
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
  std::vector<Address> all;
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    std::array<char, NI_MAXHOST> number{};
    getnameinfo(each->ai_addr, each->ai_addrlen, number.data(), number.size(), nullptr, 0,
                NI_NUMERICHOST);
    const Address address{{number.data(), name.port}};
    if (std::ranges::count(all, address) == 0) all.push_back(address);
  }
  std::ranges::stable_partition(all, [](const Address& address) { return !address.is_v6(); });
  return all;
}

NamedAddress::NamedAddress(const std::string& text) : name_(parse_host_port(text)) {
  take(resolve_all(name_));
}

NamedAddress NamedAddress::patient(const std::string& text) {
  NamedAddress named(parse_host_port(text));
  try {
    named.take(resolve_all(named.name_));
  } catch (const NotUpYet& error) {
    named.problem_ = error.what();
  }
  return named;
}

void NamedAddress::take(std::vector<Address> found) {
  all_ = std::move(found);
  if (std::ranges::count(all_, address_) == 0) address_ = all_.front();
  problem_.clear();
}

bool NamedAddress::is_loopback() const {
  return !all_.empty() && std::ranges::all_of(all_, &Address::is_loopback);
}

void NamedAddress::try_next() {
  if (all_.empty()) return;
  const auto next = std::next(std::ranges::find(all_, address_));
  address_ = next == all_.end() ? all_.front() : *next;
}

void NamedAddress::refresh(double now) {
  if (name_.host == address_.host) return;
  if (!answer_.valid() && now >= next_question_) {
    std::packaged_task question([name = name_] { return resolve_all(name); });
    answer_ = question.get_future();
    std::thread(std::move(question)).detach();
  }
  if (!answer_.valid() || answer_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) {
    return;
  }
  try {
    const Address before = address_;
    take(std::exchange(answer_, {}).get());
    if (address_ != before) spdlog::info("{} is now at {}", name_.host, address_.host);
  } catch (const InputError& error) {
    spdlog::debug("keeping {}: {}", address_.text(), error.what());
  }
  next_question_ = now + (problem_.empty() ? kRefreshInterval : kRetryInterval);
}

}  // namespace roomwire
