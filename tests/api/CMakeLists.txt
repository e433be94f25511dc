weft_test(pool_api SOURCES admin_api_test.cc pool_api_test.cc LIBRARIES weft_test_support)
weft_test(volume_api
  SOURCES
    retention_test.cc
    volume_api_test.cc
    volume_faults_test.cc
    volume_rules_test.cc
    volume_space_test.cc
    volume_test.cc
  LIBRARIES weft_test_support)
