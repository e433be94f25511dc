// Words, matrices and polynomials as people type and read them. `what` names the argument in a
// usage error.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "weft/codes/channel.h"
#include "weft/codes/matrix.h"
#include "weft/codes/polynomial.h"

namespace weft::cli {

// "0110" has a symbol for each digit. "6,2,?,9" is a list, with commas or white space, where "?"
// is an erasure. A word that `is_one_symbol` may be a single number, such as "200".
codes::Received ParseReceived(std::string_view what, std::string_view text,
                              const codes::Field& field, bool is_one_symbol = false);
// The same without erasures.
codes::Word ParseWord(std::string_view what, std::string_view text, const codes::Field& field,
                      bool is_one_symbol = false);
// Words separated by "/".
codes::Matrix ParseMatrix(std::string_view what, std::string_view text, const codes::Field& field);
// "0xB", whose bit i is the coefficient of x^i, or "1,0,1,1", with the highest power first.
codes::Polynomial ParsePolynomial(std::string_view what, std::string_view text,
                                  const codes::Field& field);

// In the forms above: digits where the field has at most ten symbols, and bits in GF(2).
std::string WordText(std::span<const codes::Symbol> word, const codes::Field& field);
std::string PolynomialText(const codes::Polynomial& polynomial);

}  // namespace weft::cli
