#include "catalog/convert.h"

#include <algorithm>
#include <utility>

namespace weft::catalog {
namespace {

// Adds runs to a new stack. Records that come in no order gather in memory, and make a further run
// each time that is full.
class StackWriter {
 public:
  StackWriter(TableStore& store, const Limits& limits, const TableOutput& output, const Root& next,
              Runs& runs)
      : limits_(limits), output_(output), next_(next), runs_(runs), unsorted_(store, {}) {}

  RunBuilder NewRun() const { return {output_, limits_.merge_piece_bytes}; }
  void AddRun(RunBuilder& builder) {
    InsertRun(runs_, runs_.size(), {builder.Finish(), next_.commit.generation, next_.next_inode});
  }

  Stack& unsorted() {
    if (unsorted_.change_memory_bytes() >= limits_.change_bytes) WriteUnsorted();
    return unsorted_;
  }

  void WriteUnsorted() {
    RunBuilder builder = NewRun();
    unsorted_.Scan({}, {}, [&](std::string_view key, std::string_view value) {
      builder.Add({std::string(key), std::string(value)});
      return true;
    });
    AddRun(builder);
    unsorted_.Reset({});
  }

 private:
  const Limits& limits_;
  const TableOutput& output_;
  const Root& next_;
  Runs& runs_;
  Stack unsorted_;
};

void WriteFormat1Inode(Format1Tree& tree, Inode inode, RunBuilder& builder) {
  std::vector<FileExtent> spilled;
  inode.spilled = inode.extents.size() > kMaxInlineExtents;
  if (inode.spilled) spilled.swap(inode.extents);
  if (inode.is_directory()) {
    inode.links = 2;
    tree.List(inode.id, {}, [&](const Child& child) {
      inode.links += child.type == EntryType::kDirectory ? 1U : 0U;
      return true;
    });
  }
  builder.Add({Key(inode.id).text(), Encode(inode)});
  for (const FileExtent& extent : spilled) {
    builder.Add({ExtentKey(inode.id, extent.end()), Encode(extent)});
  }
  if (!inode.is_directory()) return;
  tree.List(inode.id, {}, [&](const Child& child) {
    builder.Add({Key(inode.id, InodePart::kChild).Text(child.name).text(), Encode(child)});
    return true;
  });
}

// Inodes come in the order of their keys, so they go straight into one run.
void WriteFormat1Tree(Format1Tree& tree, StackWriter writer) {
  RunBuilder builder = writer.NewRun();
  InodeId last = kRootInode;
  WriteFormat1Inode(tree, tree.Get(kRootInode), builder);
  tree.ForEachInode([&](Inode inode) {
    RequireDecoded(inode.id > std::exchange(last, inode.id));
    WriteFormat1Inode(tree, std::move(inode), builder);
  });
  writer.AddRun(builder);

  tree.ForEachInode([&](const Inode& file) {
    std::map<SegmentId, Occupant> occupants;
    for (const FileExtent& extent : file.extents) AddToOccupants(file.id, extent, occupants);
    for (const auto& [segment, occupant] : occupants) {
      writer.unsorted().Set(OccupantKey(segment, file.id), Encode(occupant));
    }
  });
  writer.WriteUnsorted();
}

void WritePoolStack(Catalog& catalog, StackWriter writer, Root& next) {
  catalog.segments().ForEach([&](const SegmentRecord& record) {
    writer.unsorted().Set(SegmentKey(record.layout.id), Encode(record));
    next.unused_bytes += record.unused_bytes();
    for (const Origin& origin : catalog.segments().OriginsOf(record)) {
      if (!origin.is_forwarded()) continue;
      const MovedRange whole{{0, origin.stored_bytes}};
      ForwardTable(writer.unsorted()).Add(origin, {&whole, 1});
      ++next.forwards;
    }
  });
  catalog.snapshots().ForEach([&](SnapshotRecord snapshot) {
    snapshot.id = NewSnapshotId(catalog.store().context().files());
    writer.unsorted().Set(SnapshotKey(snapshot.generation), Encode(snapshot));
    return true;
  });
  const auto copy = [&](std::string_view key, std::string_view value) {
    writer.unsorted().Set(std::string(key), std::string(value));
    return true;
  };
  if (next.released_start < next.released_end) {
    catalog.pool_stack().Scan(Key(KeyKind::kReleased).text(), {}, copy);
  }
  writer.WriteUnsorted();
}

}  // namespace

// The runs of format 2 go on as the tree stack. Its merges drop the keys that are not the tree's.
void Convert(Catalog& catalog, const Limits& limits, const TableOutput& output, Root& next) {
  TableStore& store = catalog.store();
  if (next.format() == 1) {
    Format1Tree tree(store, std::exchange(next.tree_stack.runs, {}));
    next.next_inode = tree.inode_end();
    WriteFormat1Tree(tree, {store, limits, output, next, next.tree_stack.runs});
  }
  next.version = kRootRecord.version;
  next.features.emplace(kFormat3Feature);
  WritePoolStack(catalog, {store, limits, output, next, next.pool_stack.runs}, next);
}

}  // namespace weft::catalog
