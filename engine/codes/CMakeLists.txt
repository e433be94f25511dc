weft_layer(codes
  SOURCES field.cc matrix.cc polynomial.cc syndrome_decoder.cc
  USES base
  LIBRARIES fmt::fmt)
