#include "catalog/root.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "base/record.h"
#include "weft/options.h"

namespace weft::catalog {
namespace {

// Far more than can ever be reached, and far from overflow.
constexpr uint64_t kMaxCount = uint64_t{1} << 62;
constexpr uint32_t kMaxDiskNumber = uint32_t{1} << 30;

void WriteCommit(base::ByteWriter& writer, CommitRef commit) {
  writer.Varint(commit.generation);
  writer.Fixed(commit.id);
}

CommitRef ReadCommit(base::ByteReader& reader) {
  return {reader.Varint(kMaxCount), reader.Fixed<uint64_t>()};
}

void WriteMember(base::ByteWriter& writer, const Member& member) {
  writer.Varint(static_cast<uint32_t>(member.number));
  writer.Fixed(static_cast<uint64_t>(member.id));
  writer.String(member.path);
  writer.Varint(member.rebuilding ? 1 : 0);
  WriteCommit(writer, member.offered);
  WriteCommit(writer, member.held);
  for (const uint64_t value :
       {member.used_bytes, member.errors.read, member.errors.write, member.errors.checksum}) {
    writer.Varint(value);
  }
}

Member ReadMember(base::ByteReader& reader) {
  return {DiskNumber{reader.Varint(kMaxDiskNumber)},
          DiskId{reader.Fixed<uint64_t>()},
          std::string(reader.String()),
          reader.Varint<uint8_t>(1) != 0,
          ReadCommit(reader),
          ReadCommit(reader),
          reader.Varint(kMaxCount / kMaxDisks),
          {reader.Varint(), reader.Varint(), reader.Varint()}};
}

}  // namespace

const Member* Root::Find(DiskId id) const {
  const auto found = std::ranges::find(members, id, &Member::id);
  return found == members.end() ? nullptr : &*found;
}

Member* Root::Find(DiskNumber number) {
  const auto found = std::ranges::find(members, number, &Member::number);
  return found == members.end() ? nullptr : &*found;
}

uint64_t Root::TableBytes() const {
  uint64_t bytes = 0;
  for (const TableRef& table : tables) bytes += table.bytes();
  return bytes;
}

base::Bytes Encode(const Label& label) {
  base::ByteWriter writer;
  for (const uint64_t word : label.pool) writer.Fixed(word);
  writer.Fixed(static_cast<uint64_t>(label.disk));
  return base::SealTwice(kLabelRecord, writer.bytes());
}

std::optional<Label> DecodeLabel(base::ByteView file, std::string_view subject) {
  const auto payload = base::OpenEither(kLabelRecord, file, subject);
  if (!payload) return std::nullopt;
  base::ByteReader reader(*payload);
  const Label label{{reader.Fixed<uint64_t>(), reader.Fixed<uint64_t>()},
                    DiskId{reader.Fixed<uint64_t>()}};
  return reader.Finished() ? std::optional(label) : std::nullopt;
}

base::Bytes Encode(const Root& root) {
  base::ByteWriter writer;
  for (const uint64_t word : root.pool) writer.Fixed(word);
  WriteCommit(writer, root.commit);
  for (const auto* commits : {&root.ancestors, &root.abandoned}) {
    writer.Varint(commits->size());
    for (const CommitRef commit : *commits) WriteCommit(writer, commit);
  }
  for (const uint32_t value : {root.geometry.k, root.geometry.m, root.geometry.block_bytes}) {
    writer.Varint(value);
  }
  for (const uint64_t value :
       {root.segment_bytes, root.placed_segments, root.files, root.stored_bytes}) {
    writer.Varint(value);
  }
  writer.Varint(root.last_scrub ? 1 : 0);
  if (root.last_scrub) {
    writer.Signed(root.last_scrub->finished_seconds);
    writer.Varint(root.last_scrub->fault_count);
    writer.Varint(root.last_scrub->repaired_count);
  }
  writer.Varint(root.members.size());
  for (const Member& member : root.members) WriteMember(writer, member);
  writer.Varint(root.tables.size());
  for (const TableRef& table : root.tables) {
    writer.Fixed(static_cast<uint64_t>(table.id));
    for (const uint64_t value : {table.top.offset, table.top.length, table.items}) {
      writer.Varint(value);
    }
  }
  return base::SealTwice(kRootRecord, writer.bytes());
}

std::optional<Root> DecodeRoot(base::ByteView file, std::string_view subject) {
  const auto payload = base::OpenEither(kRootRecord, file, subject);
  if (!payload) return std::nullopt;
  base::ByteReader reader(*payload);
  Root root;
  for (uint64_t& word : root.pool) word = reader.Fixed<uint64_t>();
  root.commit = ReadCommit(reader);
  for (auto* commits : {&root.ancestors, &root.abandoned}) {
    commits->resize(reader.Count(9));
    for (CommitRef& commit : *commits) commit = ReadCommit(reader);
  }
  root.geometry = {reader.Varint<uint32_t>(), reader.Varint<uint32_t>(), reader.Varint<uint32_t>()};
  root.segment_bytes = reader.Varint(kMaxSegmentBytes);
  root.placed_segments = reader.Varint();
  root.files = reader.Varint();
  root.stored_bytes = reader.Varint();
  if (reader.Varint<uint8_t>(1) != 0) {
    root.last_scrub = {reader.Signed(), reader.Varint(), reader.Varint()};
  }
  root.members.resize(reader.Varint(kMaxDisks));
  std::set<DiskNumber> numbers;
  std::set<DiskId> ids;
  for (Member& member : root.members) {
    member = ReadMember(reader);
    reader.Require(numbers.insert(member.number).second && ids.insert(member.id).second);
  }
  root.tables.resize(reader.Count(11));
  for (TableRef& table : root.tables) {
    table = {TableId{reader.Fixed<uint64_t>()},
             {reader.Varint(kMaxCount), reader.Varint(kMaxPageBytes)},
             reader.Varint()};
  }
  reader.Require(root.geometry.Valid() && root.members.size() >= root.geometry.shards() &&
                 root.segment_bytes >= kMinSegmentBytes);
  if (!reader.Finished()) return std::nullopt;
  return root;
}

std::string RootFileName(CommitRef commit) {
  return fmt::format("root-{:016x}-{:016x}", commit.generation, commit.id);
}

std::optional<CommitRef> ParseRootFileName(std::string_view name) {
  if (name.size() != 38 || !name.starts_with("root-") || name[21] != '-') return std::nullopt;
  const auto generation = ParseId(name.substr(5, 16));
  const auto id = ParseId(name.substr(22));
  if (!generation || !id || *generation >= kMaxCount) return std::nullopt;
  return CommitRef{*generation, *id};
}

std::string ToString(const PoolId& id) { return fmt::format("{:016x}{:016x}", id[0], id[1]); }

std::string ToString(DiskId id) { return fmt::format("{:016x}", static_cast<uint64_t>(id)); }

std::optional<uint64_t> ParseId(std::string_view text) {
  uint64_t value = 0;
  const char* end = text.data() + text.size();
  if (text.size() != 16 || std::from_chars(text.data(), end, value, 16).ptr != end) {
    return std::nullopt;
  }
  return value;
}

}  // namespace weft::catalog
