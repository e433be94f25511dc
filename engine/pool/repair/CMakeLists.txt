weft_layer(pool/repair
  SOURCES
    compact.cc
    losses.cc
    membership.cc
    mover.cc
    rebuild.cc
    repack.cc
    repairer.cc
    restripe.cc
    scrub.cc
  USES pool/commit
  LIBRARIES fmt::fmt)
