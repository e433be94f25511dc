weft_layer(loose
  SOURCES
    gather.cc
    join.cc
    mend.cc
    split.cc
  USES segment
  LIBRARIES fmt::fmt)
