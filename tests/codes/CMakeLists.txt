weft_test(codes SOURCES matrix_test.cc syndrome_decoder_test.cc)
