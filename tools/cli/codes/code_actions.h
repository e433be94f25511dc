// What `weft code` does with a code.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "weft/codes/linear_code.h"

namespace weft::cli {

struct ActionOptions {
  std::optional<std::string> word;
  bool json = false;
  bool matrices = false;
  bool nearest = false;
  std::optional<std::string> channel;
  std::optional<std::string> probabilities;
  std::optional<uint64_t> words;
  std::optional<uint64_t> seed;
};

void ShowCodeInfo(const codes::LinearCode& code, const ActionOptions& options);
void EncodeWord(const codes::LinearCode& code, const ActionOptions& options);
void DecodeWord(const codes::LinearCode& code, const ActionOptions& options);
void SimulateCode(const codes::LinearCode& code, const ActionOptions& options);

// "d = 3", or "d >= 3" if that is only a bound.
std::string DistanceText(const codes::Distance& distance);
// "[7, 4] code over GF(2), d = 3".
std::string CodeTitle(const codes::LinearCode& code);

}  // namespace weft::cli
