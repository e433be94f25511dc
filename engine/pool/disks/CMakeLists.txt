weft_layer(pool/disks
  SOURCES
    disk.cc
    mount_lock.cc
    new_disks.cc
    own_mount.cc
    pool_file.cc
    recognition.cc
    survey.cc
    unlock.cc
  USES catalog
  LIBRARIES fmt::fmt PkgConfig::WEFT_DEPENDENCIES)
