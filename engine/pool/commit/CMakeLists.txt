weft_layer(pool/commit
  SOURCES
    committer.cc
    create.cc
    job.cc
    key_slots.cc
    locking.cc
    log_writer.cc
    packer.cc
    pool_writer.cc
    reaper.cc
    settings.cc
    sweep.cc
    table_copies.cc
    turn.cc
    usage_review.cc
  USES pool/state
  LIBRARIES fmt::fmt)
