#pragma once

#include <array>
#include <string>
#include <vector>

#include "room-tool/report/survey.hpp"

namespace roomwire {

struct Verdict {
  enum class Grade { kGood, kFair, kPoor };

  struct Advice {
    std::string finding;
    std::string remedy;
  };

  Grade grade = Grade::kGood;
  /// The answer to "will this work?".
  std::string answer;
  std::vector<Advice> advice;

  const char* grade_name() const {
    return std::array{"good", "fair", "poor"}.at(static_cast<std::size_t>(grade));
  }
};

Verdict verdict_on(const Survey& survey);

}  // namespace roomwire
