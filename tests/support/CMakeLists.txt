add_library(weft_test_support STATIC mounts.cc process.cc temporary_folder.cc)
target_include_directories(weft_test_support PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_definitions(weft_test_support PRIVATE WEFT_BINARY="${PROJECT_BINARY_DIR}/weft")
