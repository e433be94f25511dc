weft_layer(base SOURCES error.cc)
