weft_layer(volume
  SOURCES
    content.cc
    file_cursor.cc
    names.cc
    restore.cc
    snapshots.cc
    volume.cc
  USES pool/repair
  LIBRARIES fmt::fmt)
