weft_test(transfer
  SOURCES calls_test.cc decisions_test.cc fork_test.cc turns_test.cc
  LIBRARIES weft_simulator weft_test_support)
target_compile_options(transfer_test PRIVATE -O0)
