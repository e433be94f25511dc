weft_layer(api SOURCES codec_api.cc guard.cc USES base LIBRARIES fmt::fmt)
