#include "catalog/tree_editor.h"

#include <algorithm>

#include "base/assert.h"

namespace weft::catalog {

Inode TreeEditor::NewInode(const Inode& like) {
  Inode inode = like;
  inode.id = InodeId{root_.next_inode++};
  inode.links = inode.attribute_list_bytes = 0;
  inode.parent = {};
  inode.data_bytes = inode.counted_bytes = 0;
  inode.spilled = false;
  inode.extents.clear();
  return inode;
}

void TreeEditor::Put(Inode& inode) {
  const uint64_t bytes = inode.type == EntryType::kFile && inode.links != 0 ? inode.size : 0;
  root_.stored_bytes += bytes - std::exchange(inode.counted_bytes, bytes);
  stack_.Set(Key(inode.id).text(), Encode(inode));
}

void TreeEditor::Erase(Inode& inode) {
  RequireDecoded(inode.links == 0 && inode.data_bytes == 0);
  root_.stored_bytes -= std::exchange(inode.counted_bytes, 0);
  tree_.ForEachAttribute(inode, [&](std::string_view name, std::string_view) {
    stack_.Erase(Key(inode.id, InodePart::kAttribute).Text(name).text(), Serial(inode.id));
    return true;
  });
  stack_.Erase(Key(inode.id).text(), Serial(inode.id));
}

void TreeEditor::CountParent(InodeId inode, InodeId parent, int change) {
  std::string key = Key(inode, InodePart::kParent).Number(parent).text();
  const std::string before = stack_.Get(key, Serial(inode)).value_or("");
  base::ByteReader reader(base::AsBytes(before));
  const int64_t names = int64_t{before.empty() ? 0 : reader.Varint<uint32_t>()} + change;
  RequireDecoded(names >= 0);
  if (names == 0) return stack_.Erase(std::move(key), Serial(inode));
  base::ByteWriter writer;
  writer.Varint(static_cast<uint64_t>(names));
  stack_.Set(std::move(key), TextOf(writer));
}

void TreeEditor::Link(Inode& directory, std::string_view name, Inode& child) {
  base::Assert(directory.is_directory(), "names are in directories");
  base::Assert(child.links == 0 || !child.is_directory(), "a directory has one name");
  stack_.Set(Key(directory.id, InodePart::kChild).Text(name).text(),
             Encode(Child{{}, child.id, child.type}));
  if (child.links == 0) {
    child.parent = directory.id;
  } else {
    CountParent(child.id, directory.id, 1);
  }
  child.links += child.is_directory() ? 2U : 1U;
  if (!child.is_directory()) ++root_.files;
  if (child.is_directory() && directory.links != 0) ++directory.links;
}

void TreeEditor::Unlink(Inode& directory, std::string_view name, Inode& child) {
  RequireDecoded(child.links != 0);
  stack_.Erase(Key(directory.id, InodePart::kChild).Text(name).text(), Serial(directory.id));
  if (child.is_directory()) {
    if (directory.links > 2) --directory.links;
    child.links = 0;
    return;
  }
  --root_.files;
  if (child.links > 1) {
    // The inode's own `parent` stands for one name, and the records for the others.
    const bool has_record =
        stack_.Get(Key(child.id, InodePart::kParent).Number(directory.id).text(), Serial(child.id))
            .has_value();
    if (!has_record) child.parent = tree_.FirstOtherParent(child);
    CountParent(child.id, has_record ? directory.id : child.parent, -1);
  }
  --child.links;
}

void TreeEditor::CountExtent(Inode& file, const FileExtent& extent, bool added) {
  const SegmentId segment = extent.stored.segment;
  std::string key = OccupantKey(segment, file.id);
  const auto before = file.data_bytes == 0 ? std::nullopt : stack_.Get(key, Serial(file.id));
  Occupant occupant = before ? Decoded(DecodeOccupant(file.id, *before))
                             : Occupant{file.id, 0, {extent.offset, extent.length()}};
  RequireDecoded(added ||
                 (occupant.bytes >= extent.length() && file.data_bytes >= extent.length()));
  const int64_t change = static_cast<int64_t>(extent.length()) * (added ? 1 : -1);
  occupant.bytes += static_cast<uint64_t>(change);
  file.data_bytes += static_cast<uint64_t>(change);
  UsageChange& usage = segments_.ChangeOf(segment);
  (added ? usage.added_bytes : usage.removed_bytes) += extent.length();
  if (occupant.bytes == 0) return stack_.Erase(std::move(key), Serial(file.id));
  const uint64_t start = std::min(occupant.span.offset, extent.offset);
  occupant.span = {start, std::max(occupant.span.end(), extent.end()) - start};
  stack_.Set(std::move(key), Encode(occupant));
}

void TreeEditor::InsertExtent(Inode& file, const FileExtent& extent) {
  if (!file.spilled && file.extents.size() < kMaxInlineExtents) {
    const auto after =
        std::ranges::upper_bound(file.extents, extent.offset, {}, &FileExtent::offset);
    file.extents.insert(after, extent);
    return;
  }
  file.spilled = true;
  for (const FileExtent& other : std::exchange(file.extents, {})) InsertExtent(file, other);
  stack_.Set(ExtentKey(file.id, extent.end()), Encode(extent));
}

void TreeEditor::RemoveExtent(Inode& file, const FileExtent& extent) {
  if (file.spilled) return stack_.Erase(ExtentKey(file.id, extent.end()), Serial(file.id));
  std::erase(file.extents, extent);
}

// Makes a hole, and gives the extent that then ends where it starts.
std::optional<FileExtent> TreeEditor::Cut(Inode& file, ByteRange range) {
  const uint64_t before = range.offset == 0 ? 0 : 1;
  std::vector<FileExtent> met;
  tree_.ForEachWholeExtent(file, {range.offset - before, range.length + before},
                           [&](const FileExtent& extent) {
                             met.push_back(extent);
                             return true;
                           });
  std::optional<FileExtent> neighbour;
  for (const FileExtent& extent : met) {
    const FileExtent left = extent.Within({0, range.offset});
    const FileExtent right = extent.Within({range.end(), UINT64_MAX - range.end()});
    if (left.length() != 0) neighbour = left;
    if (left == extent) continue;
    RemoveExtent(file, extent);
    if (left.length() != 0) InsertExtent(file, left);
    if (right.length() != 0) InsertExtent(file, right);
    CountExtent(file, extent.Within(range), false);
  }
  if (file.data_bytes == 0) file.spilled = false;
  return neighbour;
}

void TreeEditor::Punch(Inode& file, ByteRange range) {
  if (range.offset >= file.size || range.length == 0) return;
  Cut(file, {range.offset, std::min(range.length, file.size - range.offset)});
}

void TreeEditor::SetExtent(Inode& file, FileExtent extent) {
  base::Assert(file.type == EntryType::kFile && extent.length() != 0,
               "extents hold a file's bytes");
  const std::optional<FileExtent> neighbour = Cut(file, {extent.offset, extent.length()});
  CountExtent(file, extent, true);
  file.size = std::max(file.size, extent.end());
  if (neighbour && neighbour->Meets(extent)) {
    RemoveExtent(file, *neighbour);
    const uint64_t length = neighbour->length() + extent.length();
    extent = *neighbour;
    extent.stored.range.length = length;
  }
  InsertExtent(file, extent);
}

void TreeEditor::SetAttribute(Inode& inode, std::string_view name,
                              std::optional<std::string_view> value) {
  const bool existed = tree_.FindAttribute(inode, name).has_value();
  const auto listed_bytes = static_cast<uint32_t>(name.size() + 1);
  std::string key = Key(inode.id, InodePart::kAttribute).Text(name).text();
  if (value) {
    inode.attribute_list_bytes += existed ? 0 : listed_bytes;
    stack_.Set(std::move(key), std::string(*value));
  } else if (existed) {
    inode.attribute_list_bytes -= std::min(inode.attribute_list_bytes, listed_bytes);
    stack_.Erase(std::move(key), Serial(inode.id));
  }
}

void TreeEditor::PutOrphan(const Orphan& orphan) {
  if (root_.orphans == 0 || !tree_.FindOrphan(orphan.inode)) ++root_.orphans;
  stack_.Set(Key(KeyKind::kOrphan).Number(orphan.inode).text(), Encode(orphan));
}

void TreeEditor::EraseOrphan(InodeId inode) {
  if (root_.orphans == 0 || !tree_.FindOrphan(inode)) return;
  --root_.orphans;
  stack_.Erase(Key(KeyKind::kOrphan).Number(inode).text(), Serial(inode));
}

}  // namespace weft::catalog
