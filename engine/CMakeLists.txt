find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(fmt 9 REQUIRED)
# XXH3 gave other values before xxHash 0.8, so an older one would write checksums that nobody reads.
pkg_check_modules(WEFT_DEPENDENCIES REQUIRED IMPORTED_TARGET
  liburing>=2.3 libxxhash>=0.8 tomlplusplus libcrypto>=3 libargon2 libzstd)

# The layers, lowest first.
add_subdirectory(base)
add_subdirectory(../kernels kernels)
add_subdirectory(codes)
add_subdirectory(codec)
# The layers below spend their time in the kernels and in the OS, and compile much faster this way.
add_compile_options($<$<CONFIG:Release>:-O2>)
add_subdirectory(io)
add_subdirectory(seal)
add_subdirectory(context)
add_subdirectory(segment)
add_subdirectory(loose)
add_subdirectory(catalog)
add_subdirectory(inspect)
add_subdirectory(pool/disks)
add_subdirectory(pool/state)
add_subdirectory(pool/commit)
add_subdirectory(pool/repair)
add_subdirectory(watch)
add_subdirectory(volume)
add_subdirectory(live)
add_subdirectory(transfer)
add_subdirectory(replica)
add_subdirectory(api)

get_property(layers GLOBAL PROPERTY WEFT_LAYERS)
list(FIND layers weft_io first_of_storage)
list(SUBLIST layers ${first_of_storage} -1 storage_layers)
foreach(layer ${storage_layers})
  weft_share_headers(${layer} engine)
endforeach()
add_library(weft SHARED)
add_library(weft_static STATIC)
add_library(weft::weft ALIAS weft)
add_library(weft::static ALIAS weft_static)
# The soname rises whenever a public C++ type changes size.
set_target_properties(weft PROPERTIES VERSION 3.0.0 SOVERSION 3)
set_target_properties(weft_static PROPERTIES OUTPUT_NAME weft EXPORT_NAME static)
# CMake refuses to pass a C++ standard on to a parent project that has only C.
get_directory_property(top_has_cxx DIRECTORY ${CMAKE_SOURCE_DIR} DEFINITION CMAKE_CXX_COMPILER_LOADED)
foreach(library weft weft_static)
  foreach(layer ${layers})
    target_sources(${library} PRIVATE $<TARGET_OBJECTS:${layer}>)
  endforeach()
  target_include_directories(${library} PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  if(top_has_cxx)
    target_compile_features(${library} INTERFACE cxx_std_20)
  endif()
  target_link_libraries(${library} PRIVATE
    "$<BUILD_INTERFACE:fmt::fmt;PkgConfig::WEFT_DEPENDENCIES;Threads::Threads>")
endforeach()
target_link_options(weft PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_property(TARGET weft PROPERTY LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

# Once installed, these go by name, so that finding weft needs none of their development files.
set(static_libraries fmt ${WEFT_DEPENDENCIES_LIBRARIES} stdc++ m pthread)
target_link_libraries(weft_static PRIVATE "$<INSTALL_INTERFACE:${static_libraries}>")
if(NOT top_has_cxx)
  target_link_libraries(weft_static PRIVATE stdc++ m)
endif()

if(WEFT_INSTALL)
  include(CMakePackageConfigHelpers)
  set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/weft)
  install(TARGETS weft weft_static EXPORT weft)
  install(DIRECTORY include/weft TYPE INCLUDE)
  install(EXPORT weft NAMESPACE weft:: FILE weft-config.cmake DESTINATION ${package_folder})
  write_basic_package_version_file(weft-config-version.cmake COMPATIBILITY SameMajorVersion)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/weft-config-version.cmake DESTINATION ${package_folder})

  # Its paths are relative, so it holds under any prefix that is chosen later.
  foreach(kind LIBDIR INCLUDEDIR)
    cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_${kind}
      BASE_DIRECTORY ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig OUTPUT_VARIABLE relative_${kind})
  endforeach()
  list(JOIN static_libraries " -l" static_flags)
  configure_file(weft.pc.in weft.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/weft.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endif()
