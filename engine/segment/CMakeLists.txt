weft_layer(segment
  SOURCES batch.cc checksums.cc context.cc encoder.cc gather.cc heal.cc join.cc layout.cc mend.cc
    output_file.cc range_reader.cc repair.cc shard_set.cc shard_writer.cc split.cc stripe_reader.cc
  USES base codec io
  LIBRARIES fmt::fmt)
