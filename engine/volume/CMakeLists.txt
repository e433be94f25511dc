weft_layer(volume
  SOURCES
    acl.cc
    content.cc
    file_cursor.cc
    findings.cc
    live_changes.cc
    live_volume.cc
    names.cc
    node_numbers.cc
    posix.cc
    read_lane.cc
    restore.cc
    snapshots.cc
    tidier.cc
    tidy_policy.cc
    view.cc
    volume.cc
  USES pool/repair
  LIBRARIES fmt::fmt)
