weft_test(codec SOURCES codec_test.cc)
