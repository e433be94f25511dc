weft_layer(inspect
  SOURCES
    inspect.cc
  USES catalog
  LIBRARIES fmt::fmt)
