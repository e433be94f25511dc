weft_layer(watch
  SOURCES memory.cc news.cc watcher.cc
  USES pool/repair
  LIBRARIES fmt::fmt)
