add_library(weft_simulator STATIC
  commands.cc
  crew.cc
  damage.cc
  history.cc
  machine.cc
  model.cc
  node.cc
  reading.cc
  released_worlds.cc
  replication.cc
  scenarios.cc
  script.cc
  seal_audit.cc
  session.cc
  simulated_delays.cc
  simulated_metadata.cc
  simulated_mount.cc
  simulated_requests.cc
  simulated_user_files.cc
  tree_commands.cc
  trouble.cc
  world.cc)
target_compile_definitions(weft_simulator PRIVATE WEFT_FIXTURES="${PROJECT_SOURCE_DIR}/tests/pool")
weft_see_all_layers(weft_simulator)
target_link_options(weft_simulator INTERFACE LINKER:--wrap=EVP_CipherInit_ex2)
target_include_directories(weft_simulator PUBLIC ${PROJECT_SOURCE_DIR})

weft_test(simulator
  SOURCES
    concurrency_test.cc
    faults_test.cc
    hangs_test.cc
    heal_test.cc
    held_space_test.cc
    history_test.cc
    log_test.cc
    long_life_test.cc
    lost_page_test.cc
    machine_test.cc
    maintenance_test.cc
    mount_test.cc
    power_cut_test.cc
    reading_test.cc
    replication_test.cc
    sealing_test.cc
    space_test.cc
    turns_test.cc
    watch_test.cc
  LIBRARIES weft_simulator)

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
