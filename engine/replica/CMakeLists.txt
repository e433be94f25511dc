weft_layer(replica
  SOURCES
    diff.cc
    digest.cc
    link.cc
    message.cc
    outbox.cc
    promote.cc
    receive.cc
    send.cc
    send_changes.cc
    shared_bytes.cc
    tree_builder.cc
  USES volume
  LIBRARIES fmt::fmt)
