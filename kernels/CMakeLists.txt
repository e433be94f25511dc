find_package(xsimd REQUIRED)
weft_layer(kernels
  SOURCES cauchy.cc dispatch.cc form.cc multiply.cc product.cc tables.cc transform.cc transform_plan.cc
  USES base LIBRARIES fmt::fmt)
target_include_directories(weft_kernels SYSTEM PRIVATE ${xsimd_INCLUDE_DIRS})
# Arguments that were just stored one by one stall a vector load, which costs a short call dearly.
target_compile_options(weft_kernels PRIVATE -fno-tree-slp-vectorize)

# weft_kernel(FILE FLAG...): the one file that is compiled with these instructions.
function(weft_kernel file)
  target_sources(weft_kernels PRIVATE ${file})
  # The loop depends on inlining, for its speed and to keep its instructions inside the file, so
  # it is optimised in every build type.
  set_source_files_properties(${file} PROPERTIES
    COMPILE_OPTIONS "-O3;${ARGN}" SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()

if(WEFT_SANITIZE)
  target_compile_definitions(weft_kernels PRIVATE WEFT_KEEP_LOOPS_ROLLED)
endif()

weft_kernel(scalar.cc)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
  set(avx512 -mavx512f -mavx512cd -mavx512dq -mavx512bw)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC 12 raises these falsely inside its own AVX-512 intrinsics.
    list(APPEND avx512 -Wno-uninitialized -Wno-maybe-uninitialized)
  endif()
  weft_kernel(ssse3.cc -mssse3)
  weft_kernel(avx2.cc -mavx2)
  weft_kernel(avx2_gfni.cc -mavx2 -mgfni)
  weft_kernel(avx512.cc ${avx512})
  weft_kernel(avx512_gfni.cc ${avx512} -mgfni)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
  weft_kernel(neon.cc)
endif()
