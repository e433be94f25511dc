find_package(PkgConfig REQUIRED)
pkg_check_modules(WEFT_FUSE IMPORTED_TARGET fuse3>=3.10)

add_library(weft_mount STATIC control.cc mount_table.cc options.cc remount.cc running.cc unmount.cc)
target_include_directories(weft_mount PUBLIC ${PROJECT_SOURCE_DIR}/tools)
target_link_libraries(weft_mount PUBLIC weft::static)
if(WEFT_FUSE_FOUND)
  target_sources(weft_mount PRIVATE
    attributes.cc
    daemon.cc
    directories.cc
    files.cc
    holes.cc
    invalidator.cc
    kernel_inodes.cc
    listing_offsets.cc
    mount.cc
    mount_point.cc
    names.cc
    page_ranges.cc
    server.cc)
  target_compile_definitions(weft_mount PRIVATE
    FUSE_USE_VERSION=$<IF:$<VERSION_GREATER_EQUAL:${WEFT_FUSE_VERSION},3.12>,312,35>)
  target_link_libraries(weft_mount PRIVATE PkgConfig::WEFT_FUSE)
else()
  message(WARNING "libfuse3 was not found: 'weft mount' will say so instead of mounting")
  target_sources(weft_mount PRIVATE without_fuse.cc)
endif()
