#include "catalog/format1.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/assert.h"
#include "catalog/name.h"

namespace weft::catalog {
namespace {

// A key is this and the name, with a NUL for each slash.
constexpr std::string_view kFilePrefix = "f";

}  // namespace

std::optional<Format1File> DecodeFormat1File(std::string_view key, std::string_view value) {
  if (key.size() < 2 || !key.starts_with(kFilePrefix) || key.find('/') != key.npos) return {};
  Format1File file{std::string(key.substr(1))};
  std::ranges::replace(file.name, '\0', '/');
  Inode& inode = file.inode;
  base::ByteReader reader(base::AsBytes(value));
  inode.type = static_cast<EntryType>(reader.Varint<uint8_t>());
  inode.mode = reader.Varint<uint32_t>(07777);
  inode.uid = reader.Varint<uint32_t>();
  inode.gid = reader.Varint<uint32_t>();
  inode.mtime.seconds = reader.Signed();
  inode.mtime.nanoseconds = reader.Varint<uint32_t>(999'999'999);
  inode.atime = inode.ctime = inode.mtime;
  inode.links = 1;
  if (inode.type == EntryType::kSymlink) {
    inode.target = reader.String();
    inode.size = inode.target.size();
    reader.Require(inode.target.find('\0') == std::string::npos);
  } else if (inode.type == EntryType::kFile) {
    inode.content_id = reader.Fixed<uint64_t>();
    inode.extents.resize(reader.Count(10));
    for (FileExtent& extent : inode.extents) {
      extent = {inode.size,
                {SegmentId{reader.Fixed<uint64_t>()},
                 {reader.Varint(kMaxSegmentBytes), reader.Varint(kMaxSegmentBytes)}}};
      reader.Require(extent.length() != 0);
      inode.data_bytes = inode.size += extent.length();
    }
  } else {
    reader.Require(inode.is_directory());
  }
  if (!reader.Finished() || !IsNormalName(file.name)) return std::nullopt;
  return file;
}

Format1Tree::Format1Tree(TableStore& store, Runs runs) : store_(store), runs_(std::move(runs)) {
  starts_.push_back(static_cast<uint64_t>(kRootInode) + 1);
  for (const Run& run : runs_) {
    starts_.push_back(starts_.back() + run.bytes());
    RequireDecoded(starts_.back() < kMaxCount);
  }
}

// Every page follows its children, so the offsets of children rise as their keys do.
std::shared_ptr<const Item> Format1Tree::Record(InodeId id) {
  const auto number = static_cast<uint64_t>(id);
  if (number < starts_.front() || number >= starts_.back()) return nullptr;
  const auto run =
      static_cast<size_t>(std::ranges::upper_bound(starts_, number) - starts_.begin()) - 1;
  const TableRef& table = runs_[run].tables[0];
  const uint64_t position = number - starts_[run];
  bool is_leaf = false;
  for (ByteRange place = table.top;;) {
    const std::shared_ptr<const Page> page = store_.Load(table, place, is_leaf);
    is_leaf = page->level == 1;
    if (page->level == 0) {
      const uint64_t index = position - page->offset;
      if (index >= page->items.size()) return nullptr;
      return {page, &page->items[index]};
    }
    const auto child = std::ranges::partition_point(
        page->items, [&](const Item& item) { return DecodeChild(item)->end() <= position; });
    if (child == page->items.end()) return nullptr;
    place = *DecodeChild(*child);
  }
}

Child Format1Tree::ChildAt(const Cursor& cursor) const {
  const Item& item = *cursor.item();
  const size_t slash = item.key.rfind('\0');
  Child child{item.key.substr(slash == std::string::npos ? 1 : slash + 1),
              InodeId{starts_[cursor.run()] + cursor.position()},
              static_cast<EntryType>(item.value->empty() ? 0 : item.value->front())};
  RequireDecoded(IsNamePart(child.name) && child.type >= EntryType::kFile &&
                 child.type <= EntryType::kSymlink);
  return child;
}

std::optional<Child> Format1Tree::FindKey(std::string_view key) {
  Cursor cursor(store_, runs_);
  cursor.Seek(key);
  const Item* item = cursor.item();
  if (item == nullptr || item->key != key || !item->value) return std::nullopt;
  return ChildAt(cursor);
}

Inode Format1Tree::InodeOf(InodeId id, const Item& item) {
  Format1File file = Decoded(DecodeFormat1File(item.key, item.value.value_or("")));
  file.inode.id = id;
  const size_t slash = item.key.rfind('\0');
  const std::string_view parent_key(item.key.data(), slash == std::string::npos ? 0 : slash);
  if (parent_key != last_parent_key_) {
    const auto parent = parent_key.empty() ? Child{{}, kRootInode, EntryType::kDirectory}
                                           : FindKey(parent_key).value_or(Child{});
    if (parent.type != EntryType::kDirectory) {
      throw Inconsistent(fmt::format("{} is in no directory", file.name));
    }
    last_parent_key_ = parent_key;
    last_parent_ = parent.inode;
  }
  file.inode.parent = last_parent_;
  return std::move(file.inode);
}

std::optional<Inode> Format1Tree::Find(InodeId id) {
  if (id == kRootInode) {
    Inode root = BlankRootDirectory();
    root.links = 1;  // As for every directory here: the count is not known.
    return root;
  }
  const std::shared_ptr<const Item> item = Record(id);
  if (!item || !item->value || !item->key.starts_with(kFilePrefix)) return std::nullopt;
  return InodeOf(id, *item);
}

std::optional<std::string> Format1Tree::PrefixOfChildren(InodeId directory) {
  if (directory == kRootInode) return std::string(kFilePrefix);
  const std::shared_ptr<const Item> item = Record(directory);
  if (!item || !item->key.starts_with(kFilePrefix)) return std::nullopt;
  return item->key + '\0';
}

std::optional<Child> Format1Tree::LookUp(InodeId directory, std::string_view name) {
  auto key = IsNamePart(name) ? PrefixOfChildren(directory) : std::nullopt;
  return key ? FindKey(*key += name) : std::nullopt;
}

void Format1Tree::List(InodeId directory, std::string_view after,
                       const std::function<bool(const Child&)>& visit) {
  const auto prefix = PrefixOfChildren(directory);
  if (!prefix) return;
  Cursor cursor(store_, runs_);
  cursor.Seek(*prefix + std::string(after) + '\1');
  while (cursor.item() != nullptr && cursor.item()->key.starts_with(*prefix)) {
    const std::string& key = cursor.item()->key;
    if (const size_t slash = key.find('\0', prefix->size()); slash != std::string::npos) {
      cursor.Seek(key.substr(0, slash) + '\1');  // Past all that is in that child.
      continue;
    }
    if (cursor.item()->value && !visit(ChildAt(cursor))) return;
    cursor.Next();
  }
}

void Format1Tree::ForEachExtent(const Inode& file, ByteRange range,
                                const std::function<bool(const FileExtent&)>& visit) {
  auto extent = std::ranges::upper_bound(file.extents, range.offset, {}, &FileExtent::end);
  for (; range.length != 0 && extent != file.extents.end() && extent->offset < range.end();
       ++extent) {
    if (!visit(extent->Within(range))) return;
  }
}

void Format1Tree::ForEachOccupant(SegmentId, InodeId, const std::function<bool(const Occupant&)>&) {
  base::Assert(false, "only a tree that has occupants is asked for them");
}

void Format1Tree::ForEachInode(const std::function<void(Inode)>& visit) {
  for (size_t run = 0; run < runs_.size(); ++run) {
    Cursor newer(store_, std::span(runs_).subspan(run + 1));
    newer.Seek(kFilePrefix);
    RunCursor cursor(store_, runs_[run]);
    for (cursor.Seek(kFilePrefix); cursor.item() != nullptr; cursor.Next()) {
      const Item& item = *cursor.item();
      if (!item.key.starts_with(kFilePrefix)) break;
      while (newer.item() != nullptr && newer.item()->key < item.key) newer.Next();
      const bool hidden = newer.item() != nullptr && newer.item()->key == item.key;
      if (item.value && !hidden) visit(InodeOf(InodeId{starts_[run] + cursor.position()}, item));
    }
  }
}

}  // namespace weft::catalog
