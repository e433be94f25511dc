#pragma once

#include <optional>
#include <utility>

#include "codec/cauchy_form.h"
#include "codec/parity_matrix.h"
#include "kernels/kernel.h"

namespace weft::codec {

// What the parts of a codec work on. It outlives them.
struct Code {
  Code(ParityMatrix its_matrix, const kernels::Kernel& its_kernel)
      : matrix(std::move(its_matrix)), form(CauchyForm::Of(matrix)), kernel(its_kernel) {}

  // Null unless a transform may pay.
  const CauchyForm* regular_form() const { return form && form->is_regular() ? &*form : nullptr; }

  ParityMatrix matrix;
  std::optional<CauchyForm> form;
  const kernels::Kernel& kernel;
};

}  // namespace weft::codec
