#pragma once

#include <cstdint>
#include <future>
#include <string>
#include <vector>

#include "files/input_error.hpp"

namespace roomwire {

/// A name, an address or an interface that is not there now, and may be later.
class NotUpYet : public InputError {
 public:
  using InputError::InputError;
};

/// A host, by name or by number, and a port.
struct HostPort {
  std::string host;
  std::uint16_t port = 0;

  bool operator==(const HostPort&) const = default;
  /// "host:port", or "[host]:port" for IPv6.
  std::string text() const;
};

/// Reads HOST:PORT or [IPV6]:PORT. Throws InputError.
HostPort parse_host_port(const std::string& text);

/// A HostPort whose host is a number.
struct Address : HostPort {
  /// Of a sender: which of this machine's addresses it called, and must be answered from. Empty if
  /// it sent to a group. It is not compared.
  std::string called;

  bool is_v6() const { return host.find(':') != std::string::npos; }
  bool is_loopback() const { return host.starts_with("127.") || host == "::1"; }
  bool is_multicast() const;
  /// Any free port on our side of the way to this address.
  Address near_end() const;
};

/// Every address of a name, IPv4 first. Blocks while it asks the name service. Throws NotUpYet.
std::vector<Address> resolve_all(const HostPort& name);
inline Address resolve(const HostPort& name) {
  return resolve_all(name).front();
}

/// A host whose addresses may change while we run.
class NamedAddress {
 public:
  /// Throws as parse_host_port() and resolve() do.
  explicit NamedAddress(const std::string& text);
  /// Throws only as parse_host_port() does. If the name does not resolve, refresh() tries again.
  static NamedAddress patient(const std::string& text);

  /// Its host is empty for as long as there is a problem.
  const Address& address() const { return address_; }
  /// None for as long as there is a problem.
  const std::vector<Address>& all() const { return all_; }
  bool is_loopback() const;
  /// Makes address() the next of all().
  void try_next();
  const std::string& problem() const { return problem_; }
  /// Asks again every few seconds, without blocking. address() stays while the name has it.
  void refresh(double now);

 private:
  explicit NamedAddress(HostPort name) : name_(std::move(name)) {}

  void take(std::vector<Address> found);

  HostPort name_;
  std::vector<Address> all_;
  Address address_;
  std::string problem_;
  std::shared_future<std::vector<Address>> answer_;
  double next_question_ = 0;
};

}  // namespace roomwire
