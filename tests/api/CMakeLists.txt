weft_test(pool_api SOURCES pool_api_test.cc LIBRARIES weft_test_support)
