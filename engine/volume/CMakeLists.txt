weft_layer(volume
  SOURCES
    acl.cc
    cloner.cc
    extent_steps.cc
    file_cursor.cc
    file_tree_content.cc
    file_tree_names.cc
    posix.cc
    restore.cc
    retention.cc
    revert.cc
    snapshots.cc
    tree_writer.cc
    unique_bytes.cc
  USES pool/commit
  LIBRARIES fmt::fmt)
