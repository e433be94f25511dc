weft_layer(volume
  SOURCES
    content.cc
    file_cursor.cc
    names.cc
    snapshots.cc
    volume.cc
  USES pool/repair
  LIBRARIES fmt::fmt)
