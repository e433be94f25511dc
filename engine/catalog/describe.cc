#include "catalog/describe.h"

#include <fmt/format.h>

#include <algorithm>

#include "catalog/format1.h"
#include "catalog/snapshot_table.h"

namespace weft::catalog {
namespace {

std::string Line(const FileExtent& extent) {
  return fmt::format("{}@{}+{}", ToString(extent.stored.segment), extent.stored.range.offset,
                     extent.length());
}

std::string Line(const Inode& inode) {
  std::string line = fmt::format("{} bytes", inode.size);
  for (const FileExtent& extent : inode.extents) line += " " + Line(extent);
  return line;
}

std::string Line(const SegmentRecord& record) {
  std::string line =
      fmt::format("{}+{}, {} of {} bytes live, on disks", record.layout.k, record.layout.m,
                  record.footprint().tree_bytes, record.content_bytes());
  for (const ShardPlace& place : record.shards) {
    line += fmt::format(" {}", static_cast<uint32_t>(place.disk));
  }
  return line;
}

std::string Line(const Origin& origin) {
  return fmt::format("{} bytes in segment {}", origin.stored_bytes, ToString(origin.home));
}

std::string Line(const Child& child) {
  return fmt::format("{}, inode {}", Name(child.type), static_cast<uint64_t>(child.inode));
}

std::string Line(const Occupant& occupant) { return fmt::format("{} bytes", occupant.bytes); }

std::string Line(const Orphan& orphan) {
  return fmt::format("of job {:016x}", static_cast<uint64_t>(orphan.owner));
}

std::string Line(const SnapshotRecord& snapshot) {
  return snapshot.box.empty() ? snapshot.name : "sealed";
}

// `decode` takes the value.
template <typename Decoder>
std::string Tell(const Item& item, const std::string& subject, const Decoder& decode) {
  if (!item.value) return "deleted " + subject;
  const auto record = decode(*item.value);
  return subject + ": " + (record ? Line(*record) : "cannot be decoded");
}

std::string TellSize(const Item& item, const std::string& subject) {
  return item.value ? fmt::format("{}: {} bytes", subject, item.value->size())
                    : "deleted " + subject;
}

std::string DescribeSegment(const Item& item, SegmentId id, uint32_t format) {
  return Tell(item, "segment " + ToString(id),
              [&](std::string_view value) { return DecodeSegment(id, value, format); });
}

std::string DescribeFormat1(const Item& item) {
  if (item.key.size() == 1 + sizeof(SegmentId) && item.key[0] == 's') {
    return DescribeSegment(item, SegmentId{base::Load<uint64_t>(&base::AsBytes(item.key)[1])}, 1);
  }
  std::string name = item.key.substr(1);
  std::ranges::replace(name, '\0', '/');
  if (!item.value) return "deleted " + name;
  const auto file = DecodeFormat1File(item.key, *item.value);
  return file ? fmt::format("{} {}: {}", Name(file->inode.type), name, Line(file->inode))
              : "unknown record";
}

std::string DescribePartOfInode(const Item& item) {
  base::ByteReader key(base::AsBytes(item.key));
  const uint64_t number = ReadKeyNumber(key);
  const std::string subject = fmt::format("inode {}", number);
  if (key.Finished()) {
    return Tell(item, subject, [&](auto& value) { return DecodeInode(InodeId{number}, value); });
  }
  switch (static_cast<InodePart>(key.Fixed<uint8_t>())) {
    case InodePart::kAttribute:
      return TellSize(item, fmt::format("attribute {} of {}", key.Rest(), subject));
    case InodePart::kChild: {
      const std::string_view name = key.Rest();
      return Tell(item, fmt::format("name {} in {}", name, subject),
                  [&](auto& value) { return DecodeChild(name, value); });
    }
    case InodePart::kExtent: {
      const uint64_t end = ReadKeyNumber(key);
      return Tell(item, fmt::format("extent of {} up to {}", subject, end),
                  [&](auto& value) { return DecodeExtent(end, value); });
    }
    case InodePart::kParent:
      return TellSize(item, fmt::format("parent {} of {}", ReadKeyNumber(key), subject));
  }
  return "unknown record";
}

}  // namespace

std::string DescribeItem(const Item& item, uint32_t format) {
  if (format == 1) return DescribeFormat1(item);
  base::ByteReader key(base::AsBytes(item.key));
  switch (static_cast<KeyKind>(key.Fixed<uint8_t>())) {
    case KeyKind::kForward: {
      const SegmentId id{ReadKeyId(key)};
      return Tell(item, "forwarded segment " + ToString(id),
                  [&](auto& value) { return DecodeOrigin(id, value); });
    }
    case KeyKind::kGuest: {
      const SegmentId home{ReadKeyId(key)};
      return fmt::format("{}guest {} of segment {}", item.value ? "" : "deleted ",
                         ToString(SegmentId{ReadKeyId(key)}), ToString(home));
    }
    case KeyKind::kMovedRanges:
      return TellSize(item, "forwarding of segment " + ToString(SegmentId{ReadKeyId(key)}));
    case KeyKind::kRecoded:
      return TellSize(item, "new id of segment " + ToString(SegmentId{ReadKeyId(key)}));
    case KeyKind::kOccupant: {
      const SegmentId segment{ReadKeyId(key)};
      const uint64_t inode = ReadKeyNumber(key);
      return Tell(item, fmt::format("inode {} in segment {}", inode, ToString(segment)),
                  [&](auto& value) { return DecodeOccupant(InodeId{inode}, value); });
    }
    case KeyKind::kReleased:
      return TellSize(item, fmt::format("shards released by generation {}", ReadKeyNumber(key)));
    case KeyKind::kSnapshotName:
      return TellSize(item, fmt::format("snapshot name {}", key.Rest()));
    case KeyKind::kSnapshot: {
      const uint64_t generation = ReadKeyNumber(key);
      return Tell(item, fmt::format("snapshot of generation {}", generation),
                  [&](auto& value) { return DecodeSnapshot(generation, value); });
    }
    case KeyKind::kOrphan: {
      const uint64_t inode = ReadKeyNumber(key);
      return Tell(item, fmt::format("orphan {}", inode),
                  [&](auto& value) { return DecodeOrphan(InodeId{inode}, value); });
    }
    case KeyKind::kSegment:
      return DescribeSegment(item, SegmentId{ReadKeyId(key)}, format);
  }
  return DescribePartOfInode(item);
}

}  // namespace weft::catalog
