weft_layer(base SOURCES error.cc names.cc record.cc settings.cc LIBRARIES fmt::fmt PkgConfig::WEFT_DEPENDENCIES)
