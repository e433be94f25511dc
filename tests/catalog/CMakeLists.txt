weft_test(catalog SOURCES catalog_test.cc changes_test.cc election_test.cc LIBRARIES weft_test_support)
