find_package(PkgConfig REQUIRED)
pkg_check_modules(WEFT_LMDB IMPORTED_TARGET lmdb)

weft_test(mount
  SOURCES
    ../tools/pool_fixture.cc
    ../tools/sick_disks.cc
    coherence_test.cc
    databases_test.cc
    dead_disk_test.cc
    fixture.cc
    frames_test.cc
    hazards_test.cc
    identity_test.cc
    log_test.cc
    model_test.cc
    options_test.cc
    read_only_test.cc
    replica_test.cc
    space_test.cc
    waits_test.cc
    writable_test.cc
  LIBRARIES weft_test_support)
target_compile_definitions(mount_test PRIVATE WEFT_HAS_FUSE=$<BOOL:${WEFT_FUSE_FOUND}>
  WEFT_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
if(WEFT_LMDB_FOUND)
  target_sources(mount_test PRIVATE lmdb_test.cc)
  target_link_libraries(mount_test PRIVATE PkgConfig::WEFT_LMDB)
endif()
add_dependencies(mount_test weft_cli)
