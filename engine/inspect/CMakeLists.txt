weft_layer(inspect
  SOURCES
    inspect.cc
  USES catalog loose
  LIBRARIES fmt::fmt)
