#include "cli/codes/word_text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "cli/command.h"
#include "cli/text.h"
#include "cli/units.h"

namespace weft::cli {
namespace {

constexpr std::string_view kWhiteSpace = " \t\r\n";
constexpr uint32_t kDigitCount = 10;

std::vector<std::string_view> SymbolTexts(std::string_view text, bool is_one_symbol) {
  std::vector<std::string_view> texts;
  for (const std::string_view item : Split(text, ",")) {
    const size_t before = texts.size();
    for (const std::string_view piece : Split(item, kWhiteSpace)) {
      if (!piece.empty()) texts.push_back(piece);
    }
    if (texts.size() == before) texts.emplace_back();
  }
  if (texts.size() > 1 || is_one_symbol) return texts;
  const std::string_view digits = texts.front();
  if (digits.find_first_not_of("0123456789?") != std::string_view::npos) return texts;
  texts.clear();
  for (size_t i = 0; i < digits.size(); ++i) texts.push_back(digits.substr(i, 1));
  return texts;
}

// Enough of a text to recognise it by.
std::string Excerpt(std::string_view text) {
  constexpr size_t kMaxBytes = 24;
  return fmt::format("{}{}", text.substr(0, kMaxBytes), text.size() > kMaxBytes ? "..." : "");
}

}  // namespace

codes::Received ParseReceived(std::string_view what, std::string_view text,
                              const codes::Field& field, bool is_one_symbol) {
  codes::Received received;
  for (const std::string_view symbol :
       SymbolTexts(text, is_one_symbol && field.size() > kDigitCount)) {
    const size_t position = received.word.size();
    if (symbol == "?") received.erasures.push_back(position);
    const std::optional<uint64_t> value = symbol == "?" ? 0 : ParseInteger(symbol);
    if (!value) {
      UsageError(fmt::format("{}: '{}' is not a symbol; write a word as 0110 or as 6,2,9", what,
                             Excerpt(symbol)));
    }
    if (*value >= field.size()) {
      UsageError(fmt::format("{}: symbol {} at position {} is outside the field GF({})", what,
                             *value, position, field.size()));
    }
    received.word.push_back(static_cast<codes::Symbol>(*value));
  }
  return received;
}

codes::Word ParseWord(std::string_view what, std::string_view text, const codes::Field& field,
                      bool is_one_symbol) {
  codes::Received received = ParseReceived(what, text, field, is_one_symbol);
  if (!received.erasures.empty()) {
    UsageError(fmt::format("{}: only a word to decode can have an erasure, '?'", what));
  }
  return std::move(received.word);
}

codes::Matrix ParseMatrix(std::string_view what, std::string_view text, const codes::Field& field) {
  std::vector<codes::Word> rows;
  for (const std::string_view row : Split(text, "/")) {
    rows.push_back(ParseWord(fmt::format("{}, row {}", what, rows.size() + 1), row, field));
  }
  return {field, rows};
}

codes::Polynomial ParsePolynomial(std::string_view what, std::string_view text,
                                  const codes::Field& field) {
  codes::Word coefficients;
  if (text.find(',') != std::string_view::npos) {
    coefficients = ParseWord(what, text, field);
  } else if (text.starts_with("0x") || text.starts_with("0X")) {
    // Digit by digit, because it may be longer than any integer.
    for (const char digit : text.substr(2)) {
      const std::optional<uint64_t> bits = ParseInteger(fmt::format("0x{}", digit));
      if (!bits) UsageError(fmt::format("{}: '{}' is not hexadecimal", what, Excerpt(text)));
      for (int bit = 3; bit >= 0; --bit) coefficients.push_back(*bits >> bit & 1);
    }
  } else {
    // 11 could be x + 1, or x³ + x + 1.
    UsageError(fmt::format("{}: write '{}' as bits, like 0xB, or as coefficients, like 1,0,1,1",
                           what, Excerpt(text)));
  }
  std::reverse(coefficients.begin(), coefficients.end());
  return codes::Polynomial(field, std::move(coefficients));
}

std::string WordText(std::span<const codes::Symbol> word, const codes::Field& field) {
  return fmt::format("{}", fmt::join(word, field.size() <= kDigitCount ? "" : ","));
}

std::string PolynomialText(const codes::Polynomial& polynomial) {
  const codes::Word& coefficients = polynomial.coefficients();
  if (polynomial.field().size() != 2) {
    return fmt::format("{}", fmt::join(coefficients.rbegin(), coefficients.rend(), ","));
  }
  std::string text = "0x";
  for (size_t digit = (coefficients.size() + 3) / 4; digit-- > 0;) {
    unsigned bits = 0;
    for (size_t bit = 4; bit-- > 0;) bits = 2 * bits + polynomial[4 * digit + bit];
    text += fmt::format("{:X}", bits);
  }
  return text;
}

}  // namespace weft::cli
