weft_layer(transfer
  SOURCES
    file_cursor.cc
    get.cc
    put.cc
    remove.cc
    source_walk.cc
    storer.cc
  USES pool/commit
  LIBRARIES fmt::fmt)
