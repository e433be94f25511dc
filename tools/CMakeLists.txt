add_subdirectory(mount)
add_subdirectory(cli)
add_subdirectory(isal)
add_subdirectory(package)
