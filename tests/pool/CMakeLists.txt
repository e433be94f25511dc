weft_test(pool SOURCES dead_ends_test.cc devices_test.cc format_test.cc moved_disks_test.cc pool_test.cc
  LIBRARIES weft_test_support)
target_compile_definitions(pool_test PRIVATE WEFT_FORMAT_1="${CMAKE_CURRENT_SOURCE_DIR}/format1")
target_sources(pool_test PRIVATE verdict_test.cc)
