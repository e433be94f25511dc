weft_test(kernels SOURCES kernels_test.cc transform_test.cc)
