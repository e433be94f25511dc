weft_layer(seal
  SOURCES
    cipher.cc
    key_slot.cc
    keyring.cc
    master_key.cc
    secret.cc
  USES base io
  LIBRARIES fmt::fmt PkgConfig::WEFT_DEPENDENCIES)
