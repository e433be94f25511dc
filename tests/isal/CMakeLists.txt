include(../codec/peers.cmake)
if(NOT TARGET PkgConfig::ISAL)
  message(STATUS "No tests of the ISA-L drop-in: their oracle is in libisal-dev")
  return()
endif()

weft_test(isal SOURCES drop_in_test.cc hadoop_test.cc variants_test.cc LIBRARIES ${CMAKE_DL_LIBS})
target_include_directories(isal_test SYSTEM PRIVATE ${ISAL_INCLUDE_DIRS})
target_compile_definitions(isal_test PRIVATE
  WEFT_DROP_IN="$<TARGET_FILE:weft_isal>" WEFT_REAL_ISAL="${ISAL_LINK_LIBRARIES}"
  WEFT_ISAL_HEADERS="${ISAL_INCLUDEDIR}/isa-l")
add_dependencies(isal_test weft_isal)
