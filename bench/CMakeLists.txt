find_package(benchmark REQUIRED)
find_package(fmt REQUIRED)

add_subdirectory(codec)
add_subdirectory(codes)
add_subdirectory(storage)
