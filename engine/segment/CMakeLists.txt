weft_layer(segment
  SOURCES
    batch.cc
    checksums.cc
    delivery.cc
    encoder.cc
    layout.cc
    output_file.cc
    range_reader.cc
    reconstruct.cc
    repair.cc
    shard_set.cc
    shard_writer.cc
    stripe_reader.cc
  USES context
  LIBRARIES fmt::fmt)
