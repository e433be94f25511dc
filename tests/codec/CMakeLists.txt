weft_test(codec SOURCES c_api_test.cc codec_test.cc correct_test.cc matrix_test.cc wide_test.cc)

include(peers.cmake)
if(TARGET PkgConfig::ISAL AND TARGET Jerasure)
  target_sources(codec_test PRIVATE peers_test.cc)
  target_link_libraries(codec_test PRIVATE PkgConfig::ISAL Jerasure)
else()
  message(STATUS "No live tests against peers: they are in libisal-dev and libjerasure-dev")
endif()

if(WEFT_BUILD_TOOLS)
  weft_test(bench_command SOURCES bench_command_test.cc LIBRARIES weft_test_support)
  add_dependencies(bench_command_test weft_cli)
endif()
