weft_layer(catalog
  SOURCES
    catalog.cc
    cursor.cc
    election.cc
    name.cc
    page.cc
    records.cc
    replica_writer.cc
    root.cc
    table_builder.cc
    table_store.cc
  USES segment
  LIBRARIES fmt::fmt)
