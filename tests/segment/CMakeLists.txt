weft_test(segment SOURCES segment_test.cc LIBRARIES weft_test_support)
