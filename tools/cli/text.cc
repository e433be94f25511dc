#include "cli/text.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>

namespace weft::cli {
namespace {

struct Character {
  size_t bytes;
  bool is_valid;
  uint32_t code_point;
};

Character FirstCharacter(std::string_view text) {
  constexpr Character kInvalid = {1, false, 0};
  constexpr std::array<uint32_t, 5> kLeastOfLength = {0, 0, 0x80, 0x800, 0x10000};
  const auto lead = static_cast<uint8_t>(text.front());
  const auto length = static_cast<size_t>(std::countl_one(lead));
  if (length == 0) return {1, true, lead};
  if (length == 1 || length > 4 || length > text.size()) return kInvalid;
  uint32_t code_point = lead & (0x7FU >> length);
  for (const char next : text.substr(1, length - 1)) {
    if ((next & 0xC0) != 0x80) return kInvalid;
    code_point = code_point << 6 | (static_cast<uint8_t>(next) & 0x3FU);
  }
  const bool is_surrogate = code_point >= 0xD800 && code_point <= 0xDFFF;
  if (code_point < kLeastOfLength[length] || code_point > 0x10FFFF || is_surrogate) return kInvalid;
  return {length, true, code_point};
}

bool ControlsTerminal(uint32_t code_point) {
  return code_point < 0x20 || (code_point >= 0x7F && code_point <= 0x9F) ||
         (code_point >= 0x2028 && code_point <= 0x202E) ||
         (code_point >= 0x2066 && code_point <= 0x2069);
}

std::string EscapeByte(char byte) {
  if (byte == '\n') return "\\n";
  if (byte == '\t') return "\\t";
  if (byte == '\r') return "\\r";
  return fmt::format("\\x{:02x}", static_cast<uint8_t>(byte));
}

std::string EscapeCharacters(std::string_view text, bool escape_controls) {
  std::string escaped;
  while (!text.empty()) {
    const Character character = FirstCharacter(text);
    const std::string_view bytes = text.substr(0, character.bytes);
    if (character.is_valid && !(escape_controls && ControlsTerminal(character.code_point))) {
      escaped += bytes;
    } else {
      for (const char byte : bytes) escaped += EscapeByte(byte);
    }
    text.remove_prefix(character.bytes);
  }
  return escaped;
}

// Insertions, deletions, changes and swaps of neighbours.
size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<std::vector<size_t>> cost(a.size() + 1, std::vector<size_t>(b.size() + 1));
  for (size_t i = 0; i <= a.size(); ++i) {
    for (size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      cost[i][j] = std::min({cost[i - 1][j] + 1, cost[i][j - 1] + 1,
                             cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost[a.size()][b.size()];
}

}  // namespace

std::vector<std::string_view> Split(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> pieces;
  while (true) {
    const size_t end = text.find_first_of(separators);
    pieces.push_back(text.substr(0, end));
    if (end == std::string_view::npos) return pieces;
    text.remove_prefix(end + 1);
  }
}

std::string EscapeForTerminal(std::string_view bytes) { return EscapeCharacters(bytes, true); }

std::string EscapeInvalidUtf8(std::string_view bytes) { return EscapeCharacters(bytes, false); }

std::string Suggestion(std::string_view word, std::span<const std::string_view> candidates) {
  constexpr size_t kLongestWorthComparing = 32;
  if (word.size() < 3 || word.size() > kLongestWorthComparing) return "";
  std::string suggestion;
  size_t least = word.size() <= 3 ? 2 : 3;
  for (const std::string_view candidate : candidates) {
    const size_t distance = candidate.starts_with(word) ? 1 : EditDistance(word, candidate);
    // Of two that are as near, a letter is likelier to be left out than added.
    const bool wins_tie = !suggestion.empty() && candidate.size() == word.size() + 1;
    if (distance > least || (distance == least && !wins_tie)) continue;
    least = distance;
    suggestion = fmt::format("; did you mean '{}'?", candidate);
  }
  return suggestion;
}

}  // namespace weft::cli
