weft_test(cli
  SOURCES
    framework_test.cc
    help_test.cc
  LIBRARIES weft_cli_framework weft_test_support)
add_dependencies(cli_test weft_cli)
