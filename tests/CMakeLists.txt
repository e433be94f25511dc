find_package(GTest REQUIRED)
find_package(fmt REQUIRED)
include(GoogleTest)


# weft_test(NAME SOURCES file... [LIBRARIES target...]): one test program, which sees every layer.
function(weft_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "SOURCES;LIBRARIES")
  add_executable(${name}_test ${test_SOURCES})
  weft_see_all_layers(${name}_test)
  target_include_directories(${name}_test PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name}_test PRIVATE ${test_LIBRARIES} GTest::gmock GTest::gtest_main)
  set_target_properties(${name}_test PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  gtest_discover_tests(${name}_test DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
    PROPERTIES LABELS ${name})
endfunction()

# Optimising test code takes longer than running it, but for the tests that compute a lot.
add_compile_options($<$<CONFIG:Release>:-O1>)
foreach(folder kernels codec codes simulator)
  add_subdirectory(${folder})
endforeach()
if(NOT WEFT_SANITIZE MATCHES "fuzzer")
  add_compile_options(-O0)
endif()
foreach(folder support io segment catalog pool transfer fuzz api)
  add_subdirectory(${folder})
endforeach()
if(WEFT_BUILD_TOOLS)
  add_subdirectory(tools)
  add_subdirectory(mount)
  add_subdirectory(isal)
endif()
