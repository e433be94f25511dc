weft_layer(segment
  SOURCES
    batch.cc
    checksums.cc
    compression.cc
    delivery.cc
    encoder.cc
    frame_search.cc
    frame_writer.cc
    frames.cc
    framing.cc
    layout.cc
    output_file.cc
    range_reader.cc
    reconstruct.cc
    repair.cc
    shard_set.cc
    shard_writer.cc
    stored_reader.cc
    stripe_reader.cc
  USES context
  LIBRARIES fmt::fmt PkgConfig::WEFT_DEPENDENCIES)
