target_sources(weft_cli PRIVATE
  coding_speeds.cc commands.cc pool_speeds.cc scratch_disk.cc sweep.cc sweep_chart.cc)
