# The report builds its own copy. This target has the warnings and the lint cover the source.
find_package(PkgConfig REQUIRED)
pkg_check_modules(WEFT_SPINDLE_FUSE IMPORTED_TARGET fuse3)
if(WEFT_SPINDLE_FUSE_FOUND)
  add_library(spindle OBJECT spindle.cc)
  target_link_libraries(spindle PRIVATE PkgConfig::WEFT_SPINDLE_FUSE)
endif()
