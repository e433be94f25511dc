weft_layer(api SOURCES codec_api.cc guard.cc pool_api.cc pool_api_queries.cc
  USES base LIBRARIES fmt::fmt)
