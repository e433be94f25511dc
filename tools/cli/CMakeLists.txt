find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)

# The command only parses and prints.
add_compile_options($<$<CONFIG:Release>:-O1>)

# What every command is built on. It knows no command.
add_library(weft_cli_framework STATIC
  arguments.cc command.cc help.cc json.cc key_arguments.cc output.cc progress_bar.cc signals.cc
  spool.cc supervisor.cc text.cc units.cc)
target_include_directories(weft_cli_framework PUBLIC ${PROJECT_SOURCE_DIR}/tools)
target_compile_definitions(weft_cli_framework PUBLIC WEFT_VERSION="${PROJECT_VERSION}")
target_link_libraries(weft_cli_framework
  PUBLIC weft::static fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE CLI11::CLI11)

# The target `weft` is the shared library, so the command's is `weft_cli`.
add_executable(weft_cli
  commands.cc
  help_command.cc
  main.cc
)
set_target_properties(weft_cli PROPERTIES OUTPUT_NAME weft)
target_link_libraries(weft_cli PRIVATE weft_cli_framework)
add_subdirectory(pool)
add_subdirectory(codes)
add_subdirectory(bench)
