#include "catalog/inode.h"

#include "catalog/name.h"
#include "catalog/run.h"
#include "segment/ranges.h"
#include "weft/options.h"

namespace weft::catalog {
namespace {

constexpr uint32_t kMaxNanoseconds = 999'999'999;

// Most files have the usual value of these fields, which are then left out.
enum InodeFlag : uint32_t {
  kHasAtime = 1,
  kHasCtime = 2,
  kHasLinks = 4,
  kHasHoles = 8,
  kHasAttributes = 16,
  kSpilled = 32,
  kAllInodeFlags = 63,
};

constexpr uint64_t kBirthTag = 1;

void WriteTime(base::ByteWriter& writer, Timestamp time, Timestamp since) {
  writer.Signed(static_cast<int64_t>(static_cast<uint64_t>(time.seconds) -
                                     static_cast<uint64_t>(since.seconds)));
  writer.Varint(time.nanoseconds);
}

Timestamp ReadTime(base::ByteReader& reader, Timestamp since) {
  return {static_cast<int64_t>(static_cast<uint64_t>(reader.Signed()) +
                               static_cast<uint64_t>(since.seconds)),
          reader.Varint(kMaxNanoseconds)};
}

void WriteStored(base::ByteWriter& writer, const Extent& stored) {
  writer.Fixed(static_cast<uint64_t>(stored.segment));
  writer.Varint(stored.range.offset);
  writer.Varint(stored.range.length);
}

Extent ReadStored(base::ByteReader& reader) {
  const Extent stored{SegmentId{reader.Fixed<uint64_t>()},
                      {reader.Varint(kMaxSegmentBytes), reader.Varint(kMaxSegmentBytes)}};
  reader.Require(stored.range.length != 0);
  return stored;
}

EntryType ReadType(base::ByteReader& reader) {
  const auto type = reader.Varint(static_cast<uint8_t>(EntryType::kCharacter));
  reader.Require(type != 0);
  return static_cast<EntryType>(type);
}

bool IsDevice(EntryType type) { return type == EntryType::kBlock || type == EntryType::kCharacter; }

void WriteContent(base::ByteWriter& writer, const Inode& inode, uint32_t flags) {
  writer.Varint(inode.size);
  if ((flags & kHasHoles) != 0) writer.Varint(inode.data_bytes);
  writer.Fixed(inode.content_id);
  if (inode.spilled) return;
  writer.Varint(inode.extents.size());
  uint64_t end = 0;
  for (const FileExtent& extent : inode.extents) {
    writer.Varint(extent.offset - end);
    WriteStored(writer, extent.stored);
    end = extent.end();
  }
}

void ReadContent(base::ByteReader& reader, Inode& inode, uint32_t flags) {
  inode.size = reader.Varint(kMaxFileBytes);
  inode.data_bytes = (flags & kHasHoles) != 0 ? reader.Varint(inode.size) : inode.size;
  inode.content_id = reader.Fixed<uint64_t>();
  inode.counted_bytes = inode.links == 0 ? 0 : inode.size;
  inode.spilled = (flags & kSpilled) != 0;
  if (inode.spilled) return;
  inode.extents.resize(reader.Varint(kMaxInlineExtents));
  uint64_t end = 0;
  uint64_t bytes = 0;
  for (FileExtent& extent : inode.extents) {
    extent = {end + reader.Varint(inode.size), ReadStored(reader)};
    reader.Require(extent.offset < inode.size && extent.end() <= inode.size);
    end = extent.end();
    bytes += extent.length();
  }
  reader.Require(bytes == inode.data_bytes);
}

template <typename Record>
std::optional<Record> IfSound(const base::ByteReader& reader, Record record) {
  if (!reader.ok()) return std::nullopt;
  return record;
}

}  // namespace

FileExtent FileExtent::Within(ByteRange range) const {
  const ByteRange part = segment::Intersect({offset, length()}, range);
  return {part.offset, {stored.segment, {stored.range.offset + part.offset - offset, part.length}}};
}

bool FileExtent::Meets(const FileExtent& next) const {
  return end() == next.offset && stored.segment == next.stored.segment &&
         stored.range.end() == next.stored.range.offset;
}

void AppendExtent(std::vector<FileExtent>& extents, const FileExtent& extent) {
  if (!extents.empty() && extents.back().Meets(extent)) {
    extents.back().stored.range.length += extent.length();
  } else if (extent.length() != 0) {
    extents.push_back(extent);
  }
}

void AddToOccupants(InodeId file, const FileExtent& extent,
                    std::map<SegmentId, Occupant>& occupants) {
  Occupant& occupant =
      occupants.try_emplace(extent.stored.segment, Occupant{file, 0, {extent.offset}})
          .first->second;
  occupant.bytes += extent.length();
  occupant.span.length = extent.end() - occupant.span.offset;
}

Inode BlankRootDirectory() {
  return {.id = kRootInode,
          .type = EntryType::kDirectory,
          .mode = 0755,
          .links = 2,
          .parent = kRootInode};
}

Entry ToEntry(const Inode& inode, std::string name) {
  return {.name = std::move(name),
          .type = inode.type,
          .mode = inode.mode,
          .uid = inode.uid,
          .gid = inode.gid,
          .mtime = inode.mtime,
          .size = inode.size,
          .target = inode.target,
          .content_id = inode.content_id,
          .inode = static_cast<uint64_t>(inode.id),
          .links = inode.links,
          .atime = inode.atime,
          .ctime = inode.ctime,
          .device = inode.device,
          .data_bytes = inode.data_bytes,
          .birth = inode.birth};
}

std::string Encode(const Inode& inode) {
  const auto flag = [](bool set, InodeFlag value) { return set ? uint32_t{value} : 0; };
  const uint32_t flags =
      flag(inode.atime != inode.mtime, kHasAtime) | flag(inode.ctime != inode.mtime, kHasCtime) |
      flag(inode.links != 1, kHasLinks) |
      flag(inode.type == EntryType::kFile && inode.data_bytes != inode.size, kHasHoles) |
      flag(inode.attribute_list_bytes != 0, kHasAttributes) | flag(inode.spilled, kSpilled);
  base::ByteWriter writer;
  writer.Reserve(64);
  for (const uint32_t value :
       {uint32_t{static_cast<uint8_t>(inode.type)}, flags, inode.mode, inode.uid, inode.gid}) {
    writer.Varint(value);
  }
  writer.Varint(static_cast<uint64_t>(inode.parent));
  WriteTime(writer, inode.mtime, {});
  if ((flags & kHasAtime) != 0) WriteTime(writer, inode.atime, inode.mtime);
  if ((flags & kHasCtime) != 0) WriteTime(writer, inode.ctime, inode.mtime);
  if ((flags & kHasLinks) != 0) writer.Varint(inode.links);
  if ((flags & kHasAttributes) != 0) writer.Varint(inode.attribute_list_bytes);
  if (inode.type == EntryType::kFile) WriteContent(writer, inode, flags);
  if (inode.type == EntryType::kSymlink) writer.String(inode.target);
  if (IsDevice(inode.type)) writer.Varint(inode.device);
  if (inode.birth) {
    base::ByteWriter field;
    WriteTime(field, *inode.birth, {});
    WriteField(writer, kBirthTag, field);
  }
  WriteFields(writer, inode.fields);
  return TextOf(writer);
}

std::optional<Inode> DecodeInode(InodeId id, std::string_view value) {
  base::ByteReader reader(base::AsBytes(value));
  Inode inode{id, ReadType(reader)};
  const auto flags = reader.Varint<uint32_t>(kAllInodeFlags);
  inode.mode = reader.Varint<uint32_t>(07777);
  inode.uid = reader.Varint<uint32_t>();
  inode.gid = reader.Varint<uint32_t>();
  inode.parent = InodeId{reader.Varint(kMaxCount)};
  inode.mtime = ReadTime(reader, {});
  inode.atime = (flags & kHasAtime) != 0 ? ReadTime(reader, inode.mtime) : inode.mtime;
  inode.ctime = (flags & kHasCtime) != 0 ? ReadTime(reader, inode.mtime) : inode.mtime;
  inode.links = (flags & kHasLinks) != 0 ? reader.Varint<uint32_t>() : 1;
  if ((flags & kHasAttributes) != 0) {
    inode.attribute_list_bytes = reader.Varint<uint32_t>(kMaxAttributeListBytes);
  }
  if (inode.type == EntryType::kFile) ReadContent(reader, inode, flags);
  if (inode.type == EntryType::kSymlink) {
    inode.target = reader.String();
    inode.size = inode.target.size();
    reader.Require(inode.target.find('\0') == std::string::npos);
  }
  if (IsDevice(inode.type)) inode.device = reader.Varint();
  reader.Require(id != kRootInode || inode.is_directory());
  inode.fields = ReadFields(reader, [&](uint64_t tag, base::ByteReader& field) {
    if (tag == kBirthTag) inode.birth = ReadTime(field, {});
    return tag == kBirthTag;
  });
  return IfSound(reader, std::move(inode));
}

std::string Encode(const Child& child) {
  base::ByteWriter writer;
  writer.Reserve(16);
  writer.Varint(static_cast<uint64_t>(child.inode));
  writer.Varint(static_cast<uint8_t>(child.type));
  return TextOf(writer);
}

std::optional<Child> DecodeChild(std::string_view name, std::string_view value) {
  base::ByteReader reader(base::AsBytes(value));
  Child child{std::string(name), InodeId{reader.Varint(kMaxCount)}, ReadType(reader)};
  reader.Require(IsNamePart(name) && child.inode > kRootInode);
  return IfSound(reader, std::move(child));
}

std::string Encode(const FileExtent& extent) {
  base::ByteWriter writer;
  writer.Reserve(24);
  WriteStored(writer, extent.stored);
  return TextOf(writer);
}

std::optional<FileExtent> DecodeExtent(uint64_t end, std::string_view value) {
  base::ByteReader reader(base::AsBytes(value));
  const Extent stored = ReadStored(reader);
  reader.Require(stored.range.length <= end && end <= kMaxFileBytes);
  return IfSound(reader, FileExtent{end - stored.range.length, stored});
}

std::string Encode(const Occupant& occupant) {
  base::ByteWriter writer;
  writer.Reserve(24);
  writer.Varint(occupant.bytes);
  if (occupant.span != ByteRange{0, occupant.bytes}) {
    writer.Varint(occupant.span.offset);
    writer.Varint(occupant.span.length);
  }
  return TextOf(writer);
}

std::optional<Occupant> DecodeOccupant(InodeId inode, std::string_view value) {
  base::ByteReader reader(base::AsBytes(value));
  Occupant occupant{inode, reader.Varint(kMaxFileBytes)};
  occupant.span = reader.empty()
                      ? ByteRange{0, occupant.bytes}
                      : ByteRange{reader.Varint(kMaxFileBytes), reader.Varint(kMaxFileBytes)};
  return IfSound(reader, occupant);
}

std::string Encode(const Orphan& orphan) {
  base::ByteWriter writer;
  writer.Fixed(static_cast<uint64_t>(orphan.owner));
  writer.String(orphan.resume_key);
  return TextOf(writer);
}

std::optional<Orphan> DecodeOrphan(InodeId inode, std::string_view value) {
  base::ByteReader reader(base::AsBytes(value));
  Orphan orphan{inode, JobId{reader.Fixed<uint64_t>()}, std::string(reader.String())};
  return IfSound(reader, std::move(orphan));
}

}  // namespace weft::catalog
