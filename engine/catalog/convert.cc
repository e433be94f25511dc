#include <algorithm>
#include <utility>

#include "catalog/format1.h"
#include "catalog/inode_tree.h"

namespace weft::catalog {
namespace {

// Inodes come in the order of their keys, so most records go straight into one run. The others
// are sorted in memory, and make a further run each time that is full.
class Converter {
 public:
  Converter(Format1Tree& tree, const Limits& limits, const TableOutput& output, Root& next)
      : tree_(tree), limits_(limits), output_(output), next_(next) {}

  void WriteInodes() {
    RunBuilder builder(output_, limits_.merge_piece_bytes);
    InodeId last = kRootInode;
    WriteInode(builder, tree_.Get(kRootInode));
    tree_.ForEachInode([&](Inode inode) {
      RequireDecoded(inode.id > std::exchange(last, inode.id));
      WriteInode(builder, std::move(inode));
    });
    AddRun(builder);
  }

  void WriteOccupants() {
    tree_.ForEachInode([&](const Inode& file) {
      std::map<SegmentId, Occupant> occupants;
      for (const FileExtent& extent : file.extents) {
        Occupant& occupant =
            occupants.try_emplace(extent.stored.segment, Occupant{file.id, 0, {extent.offset}})
                .first->second;
        occupant.bytes += extent.length();
        occupant.span.length = extent.end() - occupant.span.offset;
      }
      for (const auto& [segment, occupant] : occupants) {
        AddUnsorted({OccupantKey(segment, file.id), Encode(occupant)});
      }
    });
  }

  void AddUnsorted(Item item) {
    unsorted_bytes_ += sizeof(Item) + item.key.size() + item.value->size();
    unsorted_.push_back(std::move(item));
    if (unsorted_bytes_ >= limits_.change_bytes) WriteUnsorted();
  }

  void WriteUnsorted() {
    std::sort(unsorted_.begin(), unsorted_.end(),
              [](const Item& a, const Item& b) { return a.key < b.key; });
    RunBuilder builder(output_, limits_.merge_piece_bytes);
    for (Item& item : unsorted_) builder.Add(std::move(item));
    AddRun(builder);
    unsorted_.clear();
    unsorted_bytes_ = 0;
  }

 private:
  void WriteInode(RunBuilder& builder, Inode inode) {
    std::vector<FileExtent> spilled;
    inode.spilled = inode.extents.size() > kMaxInlineExtents;
    if (inode.spilled) spilled.swap(inode.extents);
    if (inode.is_directory()) {
      inode.links = 2;
      tree_.List(inode.id, {}, [&](const Child& child) {
        inode.links += child.type == EntryType::kDirectory ? 1U : 0U;
        return true;
      });
    }
    builder.Add({Key(inode.id).text(), Encode(inode)});
    for (const FileExtent& extent : spilled) {
      builder.Add({ExtentKey(inode.id, extent.end()), Encode(extent)});
    }
    if (!inode.is_directory()) return;
    tree_.List(inode.id, {}, [&](const Child& child) {
      builder.Add({Key(inode.id, InodePart::kChild).Text(child.name).text(), Encode(child)});
      return true;
    });
  }

  void AddRun(RunBuilder& builder) {
    InsertRun(next_.runs, next_.runs.size(),
              {builder.Finish(), next_.commit.generation, next_.next_inode});
  }

  Format1Tree& tree_;
  const Limits& limits_;
  const TableOutput& output_;
  Root& next_;
  std::vector<Item> unsorted_;
  size_t unsorted_bytes_ = 0;
};

}  // namespace

void ConvertFormat1(Format1Tree& tree, const SegmentTable& segments, const Limits& limits,
                    const TableOutput& output, Root& next) {
  next.format = kFormat;
  next.runs.clear();
  next.next_inode = tree.inode_end();
  Converter converter(tree, limits, output, next);
  converter.WriteInodes();
  converter.WriteOccupants();
  segments.ForEach([&](const SegmentRecord& record) {
    converter.AddUnsorted({Key(KeyKind::kSegment).Id(record.layout.id).text(), Encode(record)});
  });
  converter.WriteUnsorted();
}

}  // namespace weft::catalog
