#include "catalog/inode_tree.h"

#include <algorithm>

namespace weft::catalog {

void InodeTree::ScanNumbers(const Key& prefix, uint64_t from, uint64_t serial,
                            const std::function<bool(uint64_t, std::string_view)>& visit) {
  const auto take = [&](std::string_view key, std::string_view value) {
    base::ByteReader reader(base::AsBytes(key.substr(prefix.text().size())));
    const uint64_t number = ReadKeyNumber(reader);
    RequireDecoded(reader.Finished());
    return visit(number, value);
  };
  stack_.Scan(prefix.text(), Key(prefix).Number(from).text(), take, serial);
}

std::optional<Inode> InodeTree::Find(InodeId id) {
  const auto value = stack_.Get(Key(id).text(), Serial(id));
  if (value) return Decoded(DecodeInode(id, *value));
  return id == kRootInode ? std::optional(BlankRootDirectory()) : std::nullopt;
}

std::optional<Child> InodeTree::LookUp(InodeId directory, std::string_view name) {
  const auto value =
      stack_.Get(Key(directory, InodePart::kChild).Text(name).text(), Serial(directory));
  if (!value) return std::nullopt;
  return Decoded(DecodeChild(name, *value));
}

void InodeTree::List(InodeId directory, std::string_view after,
                     const std::function<bool(const Child&)>& visit) {
  const Key prefix(directory, InodePart::kChild);
  const auto take = [&](std::string_view key, std::string_view value) {
    return visit(Decoded(DecodeChild(key.substr(prefix.text().size()), value)));
  };
  stack_.Scan(prefix.text(), Key(prefix).Text(after).text() + '\0', take, Serial(directory));
}

void InodeTree::ForEachWholeExtent(const Inode& file, ByteRange range,
                                   const std::function<bool(const FileExtent&)>& visit) {
  if (range.length == 0) return;
  for (const FileExtent& extent : file.extents) {
    if (extent.end() > range.offset && extent.offset < range.end() && !visit(extent)) return;
  }
  if (!file.spilled) return;
  uint64_t last_end = 0;
  const auto take = [&](uint64_t end, std::string_view value) {
    const FileExtent extent = Decoded(DecodeExtent(end, value));
    RequireDecoded(extent.offset >= std::exchange(last_end, end) && end <= file.size);
    return extent.offset < range.end() && visit(extent) && end < range.end();
  };
  // An extent's key is its end, so the first that is past an offset may hold it.
  ScanNumbers(Key(file.id, InodePart::kExtent), range.offset + 1, Serial(file.id), take);
}

void InodeTree::ForEachExtent(const Inode& file, ByteRange range,
                              const std::function<bool(const FileExtent&)>& visit) {
  ForEachWholeExtent(file, range,
                     [&](const FileExtent& extent) { return visit(extent.Within(range)); });
}

void InodeTree::ForEachAttribute(
    const Inode& inode, const std::function<bool(std::string_view, std::string_view)>& visit) {
  if (inode.attribute_list_bytes == 0) return;
  const Key prefix(inode.id, InodePart::kAttribute);
  const auto take = [&](std::string_view key, std::string_view value) {
    const std::string_view name = key.substr(prefix.text().size());
    RequireDecoded(!name.empty() && name.find('\0') == std::string_view::npos);
    return visit(name, value);
  };
  stack_.Scan(prefix.text(), {}, take, Serial(inode.id));
}

std::optional<std::string> InodeTree::FindAttribute(const Inode& inode, std::string_view name) {
  if (inode.attribute_list_bytes == 0) return std::nullopt;
  return stack_.Get(Key(inode.id, InodePart::kAttribute).Text(name).text(), Serial(inode.id));
}

std::vector<InodeId> InodeTree::Parents(const Inode& inode) {
  if (inode.links == 0) return {};
  std::vector<InodeId> parents = {inode.parent};
  if (inode.links == 1 || inode.is_directory()) return parents;
  ScanNumbers(Key(inode.id, InodePart::kParent), 0, Serial(inode.id),
              [&](uint64_t parent, std::string_view) {
                if (InodeId{parent} != inode.parent) parents.push_back(InodeId{parent});
                return true;
              });
  return parents;
}

InodeId InodeTree::FirstOtherParent(const Inode& file) {
  std::optional<InodeId> first;
  ScanNumbers(Key(file.id, InodePart::kParent), 0, Serial(file.id),
              [&](uint64_t parent, std::string_view) {
                first = InodeId{parent};
                return false;
              });
  return Decoded(first);
}

void InodeTree::ForEachOccupant(SegmentId extent_id, InodeId from,
                                const std::function<bool(const Occupant&)>& visit) {
  ScanNumbers(Key(KeyKind::kOccupant).Id(extent_id), Serial(from), 0,
              [&](uint64_t inode, std::string_view value) {
                return visit(Decoded(DecodeOccupant(InodeId{inode}, value)));
              });
}

// It seeks only where it meets an origin that is not wanted, so it costs no more than a scan of all
// records, and no more than a search for each origin.
void InodeTree::ForEachOccupantOf(std::span<const SegmentId> origins,
                                  const std::function<bool(const Occupant&)>& visit) {
  const Key prefix(KeyKind::kOccupant);
  for (auto wanted = origins.begin(); wanted != origins.end();) {
    auto next = origins.end();
    const auto take = [&](std::string_view key, std::string_view value) {
      base::ByteReader reader(base::AsBytes(key.substr(1)));
      const SegmentId origin{ReadKeyId(reader)};
      const InodeId inode{ReadKeyNumber(reader)};
      RequireDecoded(reader.Finished());
      if (origin != *wanted) wanted = std::lower_bound(wanted, origins.end(), origin);
      if (wanted != origins.end() && origin == *wanted)
        return visit(Decoded(DecodeOccupant(inode, value)));
      next = wanted;
      return false;
    };
    stack_.Scan(prefix.text(), Key(prefix).Id(*wanted).text(), take);
    wanted = next;
  }
}

std::optional<Orphan> InodeTree::FindOrphan(InodeId inode) {
  const auto value = stack_.Get(Key(KeyKind::kOrphan).Number(inode).text(), Serial(inode));
  if (!value) return std::nullopt;
  return Decoded(DecodeOrphan(inode, *value));
}

void InodeTree::ForEachOrphan(const std::function<bool(const Orphan&)>& visit) {
  ScanNumbers(Key(KeyKind::kOrphan), 0, 0, [&](uint64_t inode, std::string_view value) {
    return visit(Decoded(DecodeOrphan(InodeId{inode}, value)));
  });
}

}  // namespace weft::catalog
