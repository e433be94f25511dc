#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace weft::cli {

// The pieces between any of the separator characters, empty ones too.
std::vector<std::string_view> Split(std::string_view text, std::string_view separators);

// Safe to show on a terminal: control characters, characters that reorder text, and bytes that are
// not UTF-8 become \n, \t, \r or \xNN.
std::string EscapeForTerminal(std::string_view bytes);

// Valid UTF-8: each byte that is not part of any becomes the four characters \xNN.
std::string EscapeInvalidUtf8(std::string_view bytes);

// "; did you mean 'rebuild'?" if one of the candidates is near the word, else nothing.
std::string Suggestion(std::string_view word, std::span<const std::string_view> candidates);

}  // namespace weft::cli
