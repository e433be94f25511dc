weft_layer(transfer
  SOURCES
    get.cc
    put.cc
    remove.cc
    source_walk.cc
    storer.cc
  USES volume
  LIBRARIES fmt::fmt)
