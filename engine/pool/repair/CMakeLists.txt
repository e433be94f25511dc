weft_layer(pool/repair
  SOURCES
    compact.cc
    drain.cc
    extent_moves.cc
    heal.cc
    heal_plan.cc
    losses.cc
    membership.cc
    mend_catalog.cc
    metadata_check.cc
    mover.cc
    pacer.cc
    rebuild.cc
    rebuilder.cc
    repack.cc
    repairer.cc
    restripe.cc
    scrub.cc
    step.cc
    tidy_policy.cc
    verdict.cc
  USES pool/commit
  LIBRARIES fmt::fmt)
