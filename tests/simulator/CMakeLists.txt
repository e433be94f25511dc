add_library(weft_simulator STATIC commands.cc damage.cc history.cc machine.cc model.cc node.cc
  scenarios.cc simulated_delays.cc simulated_metadata.cc simulated_requests.cc trouble.cc world.cc)
target_sources(weft_simulator PRIVATE simulated_user_files.cc)
target_sources(weft_simulator PRIVATE format1.cc mount_session.cc reading.cc session.cc tree_commands.cc)
target_compile_definitions(weft_simulator PRIVATE WEFT_FORMAT_1="${PROJECT_SOURCE_DIR}/tests/pool/format1")
weft_see_all_layers(weft_simulator)
target_include_directories(weft_simulator PUBLIC ${PROJECT_SOURCE_DIR})

weft_test(simulator SOURCES concurrency_test.cc faults_test.cc held_space_test.cc history_test.cc machine_test.cc power_cut_test.cc
  reading_test.cc space_test.cc LIBRARIES weft_simulator)
target_sources(weft_simulator PRIVATE crew.cc)
target_sources(simulator_test PRIVATE hangs_test.cc maintenance_test.cc turns_test.cc)

# A sanitizer makes each run several times slower, and needs few to see every line.
if(WEFT_SANITIZE)
  target_compile_definitions(simulator_test PRIVATE WEFT_SANITIZED=true)
else()
  target_compile_definitions(simulator_test PRIVATE WEFT_SANITIZED=false)
endif()

# The fuzzers look for paths through the engine, not through this.
if(WEFT_SANITIZE MATCHES "fuzzer")
  target_compile_options(weft_simulator PRIVATE -fno-sanitize=fuzzer-no-link)
endif()
