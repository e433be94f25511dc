include(${PROJECT_SOURCE_DIR}/tests/codec/peers.cmake)
if(NOT TARGET PkgConfig::ISAL OR NOT TARGET Jerasure)
  message(STATUS "No codec benchmark: its rivals are in libisal-dev and libjerasure-dev")
  return()
endif()

add_executable(codec_bench codec_bench.cc race.cc rivals.cc)
target_compile_definitions(codec_bench PRIVATE WEFT_ISAL_VERSION="${ISAL_VERSION}")
target_include_directories(codec_bench PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(codec_bench PRIVATE
  weft::weft PkgConfig::ISAL Jerasure benchmark::benchmark fmt::fmt ${CMAKE_DL_LIBS})
set_target_properties(codec_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
