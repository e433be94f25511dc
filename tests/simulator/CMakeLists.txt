add_library(weft_simulator STATIC machine.cc node.cc simulated_metadata.cc simulated_requests.cc)
weft_see_all_layers(weft_simulator)
target_include_directories(weft_simulator PUBLIC ${PROJECT_SOURCE_DIR})

weft_test(simulator SOURCES machine_test.cc LIBRARIES weft_simulator)
