# All that is installed, without the tests and the benchmarks.
add_custom_target(weft_product ALL)
get_directory_property(drop_in DIRECTORY ../isal BUILDSYSTEM_TARGETS)
add_dependencies(weft_product weft weft_cli ${drop_in})
if(NOT WEFT_INSTALL)
  return()
endif()

install(TARGETS weft_cli)
install(PROGRAMS mount.fuse.weft umount.fuse.weft TYPE SBIN)
install(FILES weft-scrub@.service weft-scrub@.timer DESTINATION lib/systemd/system)
install(FILES weft-snapshot@.service weft-snapshot@.timer DESTINATION lib/systemd/system)
install(FILES weft-scrub-resume@.service weft-scrub-resume@.timer DESTINATION lib/systemd/system)
install(FILES weft-watch@.service DESTINATION lib/systemd/system)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE TYPE DOC RENAME copyright)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs TYPE DOC)
install(FILES ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/ARCHITECTURE.md TYPE DOC OPTIONAL)

# The command writes its own man page and completion, so they cannot drift from it.
if(NOT CMAKE_CROSSCOMPILING)
  add_custom_command(OUTPUT weft.1 weft.bash
    COMMAND weft_cli help --man > weft.1
    COMMAND weft_cli help --bash-completion > weft.bash
    DEPENDS weft_cli)
  target_sources(weft_product PRIVATE weft.1 weft.bash)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/weft.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/weft.bash RENAME weft
    DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  # Whoever builds the package maintains it, as in Debian's own tools.
  set(CPACK_PACKAGE_CONTACT "weft maintainers <maintainers@weft.invalid>")
  if(DEFINED ENV{DEBFULLNAME} AND DEFINED ENV{DEBEMAIL})
    set(CPACK_PACKAGE_CONTACT "$ENV{DEBFULLNAME} <$ENV{DEBEMAIL}>")
  endif()
  set(CPACK_PACKAGE_DESCRIPTION
    "weft stripes files over k data and m parity disks, so that any m may be lost.
This package holds the command, the library and its headers.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION utils)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # The symbols alone would allow an xxHash before 0.8, whose XXH3 gives other values.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "fuse3, libxxhash0 (>= 0.8)")
  # Not a generated shlibs file, which would offer the ISA-L drop-in as the system's libisal.
  set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/triggers)
  include(CPack)
endif()
