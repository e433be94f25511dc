weft_layer(codec
  SOURCES cauchy_form.cc codec.cc corrector.cc error_locator.cc hash.cc parity_coder.cc
    parity_matrix.cc recipe.cc staged_fill.cc
  USES base codes kernels
  LIBRARIES fmt::fmt)
