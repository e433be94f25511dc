weft_layer(pool/commit
  SOURCES
    commit.cc
    create.cc
    job.cc
    packer.cc
    pool_writer.cc
    reaper.cc
    sweep.cc
    table_copies.cc
    turn.cc
  USES pool/state
  LIBRARIES fmt::fmt)
