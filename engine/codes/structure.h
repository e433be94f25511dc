#pragma once

#include <functional>
#include <optional>
#include <span>

#include "codes/systematic_form.h"
#include "weft/codes/linear_code.h"
#include "weft/codes/syndrome_decoder.h"

namespace weft::codes {

using WordMap = std::function<Word(std::span<const Symbol>)>;

// All that a construction knows about its code. LinearCode works out the rest, and checks every
// word before it reaches a function here.
struct CodeStructure {
  Field field;
  Layout layout;  // Both lists ascend.

  // From the information symbols to the redundancy symbols.
  WordMap parity;
  // The same map as a matrix, from some row on: that of a long code may be too large to hold, while
  // that of a shortened one is not.
  std::function<Matrix(size_t first_row)> parity_matrix;

  // Both are empty if the message is the information symbols.
  WordMap message_to_codeword;
  WordMap information_to_message;

  Distance distance;

  // Over the code's field or an extension of it. A word that lies in the code's field and has no
  // syndrome here is the start of a codeword, and covers all its information positions.
  std::optional<SyndromeDecoder> decoder;

  std::optional<Matrix> given_check;
  std::optional<Polynomial> generator_polynomial;

  // A code that is nothing but this matrix. Its arithmetic never touches the kernels, which keeps
  // it an independent check on what does.
  static CodeStructure FromForm(SystematicForm form);

  SystematicForm Form() const { return {layout, parity_matrix(0)}; }

  // Moves `parity` to the SIMD kernels, if they work in this field.
  void UseKernels();
};

// Throws unless a code can have this length and dimension.
void RequireCodeSize(size_t length, size_t dimension);

}  // namespace weft::codes
