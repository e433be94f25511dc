weft_layer(pool
  SOURCES compact.cc create.cc disk.cc file_cursor.cc get.cc health.cc inspect.cc losses.cc
    membership.cc new_disks.cc open_pool.cc packer.cc pool_file.cc put.cc rebuild.cc
    recognition.cc remove.cc repack.cc restorer.cc restripe.cc scrub.cc source_walk.cc space.cc
    storer.cc survey.cc sweep.cc transaction.cc view.cc
  USES base codes io segment catalog
  LIBRARIES fmt::fmt PkgConfig::WEFT_DEPENDENCIES)
