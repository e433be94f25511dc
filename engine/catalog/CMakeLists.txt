weft_layer(catalog
  SOURCES
    catalog.cc
    convert.cc
    cursor.cc
    describe.cc
    election.cc
    format1.cc
    inode.cc
    inode_tree.cc
    merge.cc
    name.cc
    page.cc
    paths.cc
    replica_writer.cc
    root.cc
    run.cc
    run_builder.cc
    segment_record.cc
    segment_table.cc
    snapshot_table.cc
    stack.cc
    table_file.cc
    table_store.cc
    tree.cc
    tree_editor.cc
  USES segment
  LIBRARIES fmt::fmt)
