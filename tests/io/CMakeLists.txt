weft_test(io SOURCES backend_test.cc metadata_test.cc requests_test.cc LIBRARIES weft_test_support)
