weft_test(codes
  SOURCES
    algebra_test.cc
    families_test.cc
    linear_code_test.cc
    matrix_test.cc
    probability_test.cc
    storage_codec_test.cc
    syndrome_decoder_test.cc)

find_library(WEFT_LIBFEC fec)
if(WEFT_LIBFEC)
  target_sources(codes_test PRIVATE libfec_test.cc)
  target_link_libraries(codes_test PRIVATE ${WEFT_LIBFEC})
else()
  message(STATUS "libfec is not installed: the comparison with it is left out")
endif()

if(WEFT_BUILD_TOOLS)
  find_package(nlohmann_json REQUIRED)
  target_sources(codes_test PRIVATE command_test.cc)
  target_link_libraries(codes_test PRIVATE weft_test_support nlohmann_json::nlohmann_json)
  add_dependencies(codes_test weft_cli)
endif()
