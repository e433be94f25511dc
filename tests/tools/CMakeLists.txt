weft_test(cli
  SOURCES
    framework_test.cc
    help_test.cc
  LIBRARIES weft_cli_framework weft_test_support)
add_dependencies(cli_test weft_cli)

weft_test(commands
  SOURCES
    bad_input_test.cc
    corruption_test.cc
    encryption_test.cc
    healing_test.cc
    interruption_test.cc
    maintenance_test.cc
    ordinary_input_test.cc
    pool_fixture.cc
    put_test.cc
    real_trees_test.cc
    replication_test.cc
    reshape_test.cc
    shards_test.cc
    sick_disks.cc
    sick_disks_test.cc
    snapshot_test.cc
    space_test.cc
    true_messages_test.cc
    wrong_disks_test.cc
  LIBRARIES weft_test_support)
target_compile_definitions(commands_test PRIVATE WEFT_HAS_FUSE=$<BOOL:${WEFT_FUSE_FOUND}>)
# Its time goes into the binary that it runs.
target_compile_options(commands_test PRIVATE -O0)
add_dependencies(commands_test weft_cli)
