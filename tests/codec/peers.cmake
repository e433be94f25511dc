# The oracles of the tests and the rivals of the benchmarks, where they are installed:
# PkgConfig::ISAL (with ISAL_VERSION and ISAL_LINK_LIBRARIES) and Jerasure.
find_package(PkgConfig REQUIRED)
pkg_check_modules(ISAL IMPORTED_TARGET libisal)

find_library(JERASURE_LIBRARY Jerasure)
find_path(JERASURE_INCLUDE_DIR galois.h PATH_SUFFIXES jerasure)
if(JERASURE_LIBRARY AND JERASURE_INCLUDE_DIR)
  add_library(Jerasure UNKNOWN IMPORTED)
  set_target_properties(Jerasure PROPERTIES
    IMPORTED_LOCATION ${JERASURE_LIBRARY} INTERFACE_INCLUDE_DIRECTORIES ${JERASURE_INCLUDE_DIR})
endif()
