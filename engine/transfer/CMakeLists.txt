weft_layer(transfer
  SOURCES
    acl.cc
    exclusions.cc
    extent_feed.cc
    extractor.cc
    extractor_files.cc
    get.cc
    leftovers.cc
    link_paths.cc
    mirror.cc
    move.cc
    number_map.cc
    output_directory.cc
    put.cc
    put_session.cc
    put_stream.cc
    remove.cc
    restorer.cc
    source_walk.cc
    stored_check.cc
    storer.cc
    target_tree.cc
    tree_copier.cc
    upload.cc
  USES volume
  LIBRARIES fmt::fmt)
