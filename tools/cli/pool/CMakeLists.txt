target_sources(weft_cli PRIVATE
  commands.cc describe_commands.cc diff_command.cc replicate_command.cc list_command.cc maintenance_commands.cc mount_command.cc
  outcome.cc prometheus.cc setup_commands.cc shard_commands.cc snapshot_command.cc
  status_command.cc status_json.cc streams.cc transfer_commands.cc
  hook.cc key_command.cc watch_command.cc)
target_link_libraries(weft_cli PRIVATE weft_mount)
