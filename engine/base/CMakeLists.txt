weft_layer(base SOURCES error.cc names.cc record.cc LIBRARIES fmt::fmt PkgConfig::WEFT_DEPENDENCIES)
