#include "catalog/snapshot_table.h"

#include <algorithm>

#include "base/assert.h"
#include "catalog/name.h"

namespace weft::catalog {
namespace {

std::string SnapshotKey(uint64_t generation) {
  return Key(KeyKind::kSnapshot).Number(generation).text();
}

std::string SnapshotNameKey(std::string_view name) {
  return Key(KeyKind::kSnapshotName).Text(name).text();
}

}  // namespace

std::string Encode(const SnapshotRecord& record) {
  base::ByteWriter writer;
  writer.String(record.name);
  writer.Signed(record.created.seconds);
  writer.Varint(record.named_by_time ? 1 : 0);
  WriteRuns(writer, record.runs);
  return TextOf(writer);
}

std::optional<SnapshotRecord> DecodeSnapshot(uint64_t generation, std::string_view value) {
  base::ByteReader reader(base::AsBytes(value));
  SnapshotRecord record{generation,
                        std::string(reader.String()),
                        {reader.Signed()},
                        reader.Varint<uint8_t>(1) != 0,
                        ReadRuns(reader)};
  if (!reader.ok() || !IsNamePart(record.name)) return std::nullopt;
  return record;
}

bool SnapshotTree::Uses(const SegmentRecord& segment) {
  bool used = false;
  tree_.ForEachOccupant(segment.extent_id(), {}, [&](const Occupant& occupant) {
    used = tree_.Get(occupant.inode).links != 0;
    return !used;
  });
  return used;
}

std::optional<SnapshotRecord> SnapshotTable::Find(std::string_view name) const {
  const auto index = root_.snapshots == 0 ? std::nullopt : stack_.Get(SnapshotNameKey(name));
  if (!index) return std::nullopt;
  const uint64_t generation = base::ByteReader(base::AsBytes(*index)).Varint();
  return Decoded(DecodeSnapshot(generation, stack_.Get(SnapshotKey(generation)).value_or("")));
}

void SnapshotTable::ForEach(const Visitor& visit, uint64_t from_generation) const {
  if (root_.snapshots == 0 || from_generation > root_.newest_snapshot) return;
  const auto take = [&](std::string_view key, std::string_view value) {
    base::ByteReader reader(base::AsBytes(key.substr(1)));
    const uint64_t generation = ReadKeyNumber(reader);
    RequireDecoded(reader.Finished());
    return visit(Decoded(DecodeSnapshot(generation, value)));
  };
  stack_.Scan(Key(KeyKind::kSnapshot).text(), SnapshotKey(from_generation), take);
}

// A restore can bring a segment back to life, so not every snapshot of its lifetime has it.
void SnapshotTable::ForEachHolder(const SegmentRecord& segment, const Visitor& visit) const {
  const auto take = [&](const SnapshotRecord& record) {
    if (segment.died != 0 && record.generation >= segment.died) return false;
    return !SnapshotTree(stack_.store(), record).Uses(segment) || visit(record);
  };
  ForEach(take, segment.born);
}

bool SnapshotTable::Holds(const SegmentRecord& segment) const {
  bool held = false;
  ForEachHolder(segment, [&](const SnapshotRecord&) { return !(held = true); });
  return held;
}

bool SnapshotTable::HoldsTable(TableId table, uint64_t born) const {
  bool held = false;
  const auto take = [&](const SnapshotRecord& record) {
    for (const Run& run : record.runs) {
      held = held || std::ranges::count(run.tables, table, &TableRef::id) != 0;
    }
    return !held;
  };
  ForEach(take, born);
  return held;
}

SnapshotRecord SnapshotTable::Add(std::string name, Timestamp created, bool named_by_time) {
  base::Assert(root_.format == kFormat, "a pool is converted before it is changed");
  RequireDecoded(root_.newest_snapshot < root_.commit.generation);
  SnapshotRecord record{
      root_.commit.generation, std::move(name), {created.seconds}, named_by_time, root_.runs};
  base::ByteWriter index;
  index.Varint(record.generation);
  stack_.Set(SnapshotNameKey(record.name), TextOf(index));
  stack_.Set(SnapshotKey(record.generation), Encode(record));
  ++root_.snapshots;
  root_.newest_snapshot = record.generation;
  return record;
}

void SnapshotTable::Erase(const SnapshotRecord& record) {
  stack_.Erase(SnapshotNameKey(record.name));
  stack_.Erase(SnapshotKey(record.generation));
  if (record.generation == root_.newest_snapshot) {
    uint64_t newest = 0;
    ForEach([&](const SnapshotRecord& other) {
      newest = other.generation;
      return true;
    });
    root_.newest_snapshot = newest;
  }
  --root_.snapshots;
  ++root_.deleted_snapshots;
}

}  // namespace weft::catalog
