cmake_minimum_required(VERSION 3.25)
project(weft VERSION 1.2.0 LANGUAGES C CXX DESCRIPTION "Erasure-coding storage engine")

option(WEFT_BUILD_TOOLS "Build the weft command and the ISA-L drop-in" ${PROJECT_IS_TOP_LEVEL})
option(WEFT_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(WEFT_BUILD_BENCHMARKS "Build the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(WEFT_INSTALL "Make the install rules" ${PROJECT_IS_TOP_LEVEL})
option(WEFT_WERROR "Treat warnings as errors" OFF)
set(WEFT_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)  # Not in the cache, so that it leaves a parent project alone.
endif()

include(GNUInstallDirs)
include(tools/cmake/compiler.cmake)
include(tools/cmake/layers.cmake)

add_subdirectory(engine)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
  # A kernel fills its tables only for the columns that a pass has, and GCC 14 cannot tell that
  # there is at least one.
  target_compile_options(weft_kernels PRIVATE -Wno-maybe-uninitialized)
endif()
if(WEFT_BUILD_TOOLS)
  add_subdirectory(tools)
endif()
if(WEFT_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(WEFT_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
if(CMAKE_UNITY_BUILD)
  weft_unite_folders(${PROJECT_SOURCE_DIR})
endif()
