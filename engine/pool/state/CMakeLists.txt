weft_layer(pool/state
  SOURCES
    absence.cc
    devices.cc
    health.cc
    inventory.cc
    jobs.cc
    log_reader.cc
    open_pool.cc
    pool_reader.cc
    space.cc
    space_use.cc
  USES codes pool/disks
  LIBRARIES fmt::fmt)
