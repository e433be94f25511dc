include(${PROJECT_SOURCE_DIR}/tests/codec/peers.cmake)
if(NOT TARGET PkgConfig::ISAL OR NOT TARGET Jerasure OR NOT TARGET weft_isal)
  message(STATUS "No codec benchmark: it needs libisal-dev, libjerasure-dev and WEFT_BUILD_TOOLS")
  return()
endif()

add_executable(codec_bench codec_bench.cc race.cc rivals.cc snapraid.cc wide.cc wide_rivals.cc)
target_compile_definitions(codec_bench PRIVATE
  WEFT_ISAL_VERSION="${ISAL_VERSION}" WEFT_DROP_IN="$<TARGET_FILE:weft_isal>")
add_dependencies(codec_bench weft_isal)
target_include_directories(codec_bench PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(codec_bench PRIVATE
  weft::weft PkgConfig::ISAL Jerasure benchmark::benchmark fmt::fmt ${CMAKE_DL_LIBS})
set_target_properties(codec_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
