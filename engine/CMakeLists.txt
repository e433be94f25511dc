find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)
pkg_check_modules(WEFT_DEPENDENCIES REQUIRED IMPORTED_TARGET liburing libxxhash tomlplusplus)

# The layers, lowest first.
add_subdirectory(base)
add_subdirectory(codes)
add_subdirectory(../kernels kernels)
add_subdirectory(codec)
add_subdirectory(api)

get_property(layers GLOBAL PROPERTY WEFT_LAYERS)
add_library(weft SHARED)
add_library(weft_static STATIC)
add_library(weft::weft ALIAS weft)
add_library(weft::static ALIAS weft_static)
set_target_properties(weft PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
set_target_properties(weft_static PROPERTIES OUTPUT_NAME weft EXPORT_NAME static)
foreach(library weft weft_static)
  foreach(layer ${layers})
    target_sources(${library} PRIVATE $<TARGET_OBJECTS:${layer}>)
  endforeach()
  target_include_directories(${library} PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${library} PRIVATE fmt::fmt PkgConfig::WEFT_DEPENDENCIES Threads::Threads)
endforeach()
