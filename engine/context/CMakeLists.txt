weft_layer(context
  SOURCES
    context.cc
  USES base codec io
  LIBRARIES fmt::fmt)
