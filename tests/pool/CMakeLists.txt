weft_test(pool
  SOURCES
    dead_ends_test.cc
    devices_test.cc
    format1_test.cc
    format2_test.cc
    format3_test.cc
    moved_disks_test.cc
    pool_test.cc
    verdict_test.cc
  LIBRARIES weft_test_support)
target_compile_definitions(pool_test PRIVATE WEFT_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}")
