if(WEFT_SANITIZE)
  # Optimising instrumented code is slow, and the time of a command goes into the library.
  add_compile_options(-O0)
endif()

add_subdirectory(mount)
add_subdirectory(cli)
add_subdirectory(isal)
add_subdirectory(package)
