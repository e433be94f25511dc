weft_layer(io
  SOURCES
    backend.cc
    buffer.cc
    calls.cc
    path.cc
    queue.cc
    real_file.cc
    real_file_system.cc
    real_metadata.cc
    thread_queue.cc
    threads.cc
    transfer.cc
    uring_queue.cc
    workers.cc
  USES base
  LIBRARIES fmt::fmt PkgConfig::WEFT_DEPENDENCIES)
