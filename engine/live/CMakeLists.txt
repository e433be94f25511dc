weft_layer(live
  SOURCES
    block_fetch.cc
    edit.cc
    findings.cc
    follow.cc
    intake.cc
    lanes.cc
    mount.cc
    mount_changes.cc
    node_numbers.cc
    nodes.cc
    open_segment.cc
    read_ahead.cc
    read_cache.cc
    removed_file.cc
    schedule.cc
    shared.cc
    tidier.cc
    upkeep.cc
    upkeep_commits.cc
    upkeep_log.cc
    upkeep_space.cc
  USES pool/repair volume
  LIBRARIES fmt::fmt)
