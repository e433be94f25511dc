# libisal.so.2, with weft inside it. It has a folder to itself, for LD_LIBRARY_PATH to name.
add_library(weft_isal SHARED erasure_code.cc variants.cc)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(weft_isal PROPERTIES
  OUTPUT_NAME isal
  SOVERSION 2
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/isal
  CXX_VISIBILITY_PRESET default
  LINK_DEPENDS ${exports})
target_include_directories(weft_isal PRIVATE ${PROJECT_SOURCE_DIR}/tools)
target_link_libraries(weft_isal PRIVATE weft::static)
# Its functions call each other directly, even in a process that also has the real ISA-L.
target_link_options(weft_isal PRIVATE
  LINKER:--as-needed LINKER:-Bsymbolic-functions LINKER:--version-script=${exports})

if(WEFT_INSTALL)
  install(TARGETS weft_isal LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/weft/isal NAMELINK_SKIP)
endif()
