weft_layer(pool/commit
  SOURCES
    create.cc
    packer.cc
    pool_writer.cc
    sweep.cc
  USES pool/state
  LIBRARIES fmt::fmt)
