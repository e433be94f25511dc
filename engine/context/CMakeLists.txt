weft_layer(context
  SOURCES
    context.cc
  USES base codec io seal
  LIBRARIES fmt::fmt)
