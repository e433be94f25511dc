weft_layer(api
  SOURCES
    channels.cc
    child_process.cc
    codec_api.cc
    command_source.cc
    commit_watch.cc
    guard.cc
    key.cc
    key_api.cc
    pool.cc
    pool_api.cc
    pool_api_queries.cc
    replication.cc
    replication_api.cc
    shards.cc
    snapshot.cc
    snapshot_api.cc
    volume.cc
    volume_api.cc
    watch.cc
    watch_api.cc
  USES inspect live loose pool/repair replica transfer watch
  LIBRARIES fmt::fmt)

# So that a program that only codes links statically without the libraries of the storage.
set_source_files_properties(codec_api.cc guard.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
