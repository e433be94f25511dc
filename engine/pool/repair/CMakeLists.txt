weft_layer(pool/repair
  SOURCES
    compact.cc
    drain.cc
    losses.cc
    membership.cc
    metadata_check.cc
    mover.cc
    pacer.cc
    rebuild.cc
    repack.cc
    repairer.cc
    restripe.cc
    scrub.cc
    step.cc
    verdict.cc
  USES pool/commit
  LIBRARIES fmt::fmt)
