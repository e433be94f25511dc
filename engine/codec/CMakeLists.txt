weft_layer(codec
  SOURCES codec.cc corrector.cc error_locator.cc hash.cc parity_matrix.cc recipe.cc
  USES base codes kernels
  LIBRARIES fmt::fmt)
