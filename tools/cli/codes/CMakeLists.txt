target_sources(weft_cli PRIVATE
  code_command.cc
  code_info.cc
  code_options.cc
  code_simulate.cc
  code_words.cc
  commands.cc
  plan_command.cc
  word_text.cc)
