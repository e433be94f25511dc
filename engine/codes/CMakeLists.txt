weft_layer(codes
  SOURCES
    binomial.cc
    bounds.cc
    byte_matrix.cc
    channel.cc
    codeword_search.cc
    coset_table.cc
    cyclic_codes.cc
    derived_codes.cc
    durability.cc
    entropy.cc
    enumeration.cc
    evaluation_codes.cc
    field.cc
    linear_code.cc
    matrix.cc
    matrix_codes.cc
    polynomial.cc
    structure.cc
    syndrome_decoder.cc
    systematic_form.cc
    transform.cc
    weight_search.cc
  USES base kernels
  LIBRARIES fmt::fmt)
