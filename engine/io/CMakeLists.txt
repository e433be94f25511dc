weft_layer(io
  SOURCES buffer.cc calls.cc path.cc
  USES base
  LIBRARIES fmt::fmt PkgConfig::WEFT_DEPENDENCIES)
