# weft_layer(NAME SOURCES file... [USES layer...] [LIBRARIES target...])
#
# Makes the current folder a layer of libweft. Its headers are included as "NAME/file.h", through
# an include root that holds this layer alone, so reaching for a layer that is not below it in
# USES does not compile. Every layer sees the public headers.
function(weft_layer folder)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "SOURCES;USES;LIBRARIES")
  string(REPLACE / _ name ${folder})
  set(root ${PROJECT_BINARY_DIR}/layers/${name})
  cmake_path(GET folder PARENT_PATH above)
  file(MAKE_DIRECTORY ${root}/${above})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${root}/${folder} SYMBOLIC)

  add_library(weft_${name} OBJECT ${layer_SOURCES})
  target_include_directories(weft_${name} PUBLIC ${root} ${PROJECT_SOURCE_DIR}/engine/include)
  list(TRANSFORM layer_USES REPLACE / _)
  list(TRANSFORM layer_USES PREPEND weft_)
  target_link_libraries(weft_${name} PUBLIC ${layer_USES} PRIVATE ${layer_LIBRARIES})
  set_property(GLOBAL APPEND PROPERTY WEFT_LAYERS weft_${name})
endfunction()

# Links a test or a benchmark with the static library, and lets it include internal headers.
function(weft_see_all_layers target)
  get_property(layers GLOBAL PROPERTY WEFT_LAYERS)
  foreach(layer ${layers})
    target_include_directories(${target} PRIVATE
      $<TARGET_PROPERTY:${layer},INTERFACE_INCLUDE_DIRECTORIES>)
  endforeach()
  target_link_libraries(${target} PRIVATE weft::static fmt::fmt)
endfunction()
