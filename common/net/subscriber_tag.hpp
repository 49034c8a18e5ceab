#pragma once

#include <string>

namespace roomwire {

/// What a relay knows a subscriber by. It differs from that of every other that runs, and is that
/// of one on this machine that has ended or crashed, whose place and ports it so takes over.
class SubscriberTag {
 public:
  explicit SubscriberTag(const std::string& stream);
  ~SubscriberTag();
  SubscriberTag(const SubscriberTag&) = delete;
  SubscriberTag& operator=(const SubscriberTag&) = delete;

  const std::string& text() const { return text_; }

 private:
  /// A socket that holds a name, which the kernel frees however the process ends.
  int claim_;
  std::string text_;
};

}  // namespace roomwire
