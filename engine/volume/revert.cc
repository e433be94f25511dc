#include "volume/revert.h"

#include <map>

namespace weft::volume {
namespace {

using catalog::Key;
using catalog::KeyKind;

// Adds the bytes that the tree's files have in each origin, times `sign`.
void CountOrigins(const catalog::Stack& tree, int64_t sign,
                  std::map<segment::SegmentId, int64_t>& bytes) {
  tree.Scan(Key(KeyKind::kOccupant).text(), {}, [&](std::string_view key, std::string_view value) {
    base::ByteReader reader(base::AsBytes(key.substr(1)));
    const segment::SegmentId origin{catalog::ReadKeyId(reader)};
    bytes[origin] +=
        sign * static_cast<int64_t>(catalog::Decoded(catalog::DecodeOccupant({}, value)).bytes);
    return true;
  });
}

void CountFiles(const catalog::Stack& tree, catalog::Root& root) {
  root.files = root.stored_bytes = root.orphans = 0;
  tree.Scan({}, {}, [&](std::string_view key, std::string_view value) {
    if (key.front() > '\x08') return false;  // The inodes come first.
    base::ByteReader reader(base::AsBytes(key));
    const catalog::InodeId id{catalog::ReadKeyNumber(reader)};
    if (!reader.empty()) return true;
    const catalog::Inode inode = catalog::Decoded(catalog::DecodeInode(id, value));
    root.files += inode.is_directory() ? 0 : inode.links;
    root.stored_bytes += inode.counted_bytes;
    return true;
  });
}

}  // namespace

// The root takes the snapshot's runs. A replica's trees have no orphans.
void RevertTo(pool::PoolWriter& writer, const catalog::SnapshotRecord& base) {
  catalog::Catalog& catalog = writer.catalog();
  catalog::Stack& tree = catalog.tree_stack();
  std::map<segment::SegmentId, int64_t> bytes;
  CountOrigins(tree, -1, bytes);
  writer.root().tree_stack = {base.runs};
  tree.Reset(base.runs);
  CountOrigins(tree, 1, bytes);
  CountFiles(tree, writer.root());
  for (const auto& [origin, change] : bytes) {
    if (change > 0)
      catalog.segments().ChangeOf(origin).added_bytes += static_cast<uint64_t>(change);
    if (change < 0)
      catalog.segments().ChangeOf(origin).removed_bytes += static_cast<uint64_t>(-change);
  }
  tree.Scan(Key(KeyKind::kSnapshotName).text(), {}, [&](std::string_view key, std::string_view) {
    tree.Erase(std::string(key));
    return true;
  });
  catalog.snapshots().ForEach([&](const catalog::SnapshotRecord& snapshot) {
    catalog.snapshots().PutName(snapshot);
    return true;
  });
  writer.root().replication.value().progress = {.base = base.id};
  writer.SweepEverything();
}

}  // namespace weft::volume
