weft_layer(io
  SOURCES
    backend.cc
    buffer.cc
    call_threads.cc
    calls.cc
    disk_set.cc
    disk_watch.cc
    guarded_file_system.cc
    path.cc
    queue.cc
    real_devices.cc
    real_file.cc
    real_file_system.cc
    real_metadata.cc
    real_user_files.cc
    thread_lookahead.cc
    thread_queue.cc
    thread_watchdog.cc
    threads.cc
    transfer.cc
    uring_queue.cc
    workers.cc
  USES base
  LIBRARIES fmt::fmt PkgConfig::WEFT_DEPENDENCIES)
