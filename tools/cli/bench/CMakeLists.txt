target_sources(weft_cli PRIVATE commands.cc kernel_speeds.cc)
