target_sources(weft_cli PRIVATE commands.cc kernel_speeds.cc pool_speeds.cc scratch_disk.cc)
