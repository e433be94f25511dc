#include "catalog/snapshot_table.h"

#include <algorithm>
#include <utility>

#include "base/assert.h"
#include "catalog/name.h"
#include "catalog/sealing.h"

namespace weft::catalog {
namespace {

constexpr uint64_t kSnapshotIdTag = 1;
constexpr uint64_t kMendedTag = 2;
constexpr uint64_t kBoxTag = 3;
constexpr uint64_t kReplicasTag = 4;

}  // namespace

SnapshotId NewSnapshotId(io::FileSystem& files) { return SnapshotId{files.Random() | 1}; }

std::string SnapshotKey(uint64_t generation) {
  return Key(KeyKind::kSnapshot).Number(generation).text();
}

std::string SnapshotNameKey(std::string_view name) {
  return Key(KeyKind::kSnapshotName).Text(name).text();
}

std::string Encode(const SnapshotRecord& record) {
  base::ByteWriter writer;
  writer.String(record.name);
  writer.Signed(record.created.seconds);
  writer.Varint(record.named_by_time ? 1 : 0);
  WriteRuns(writer, record.runs);
  base::ByteWriter id;
  id.Fixed(static_cast<uint64_t>(record.id));
  WriteField(writer, kSnapshotIdTag, id);
  if (record.predates_mend) WriteField(writer, kMendedTag, {});
  if (!record.box.empty()) {
    base::ByteWriter box;
    box.Raw(record.box);
    WriteField(writer, kBoxTag, box);
  }
  if (!record.replicas.empty()) {
    base::ByteWriter replicas;
    for (const PoolId& replica : record.replicas) Write(replicas, replica);
    WriteField(writer, kReplicasTag, replicas);
  }
  WriteFields(writer, record.fields);
  return TextOf(writer);
}

std::optional<SnapshotRecord> DecodeSnapshot(uint64_t generation, std::string_view value) {
  base::ByteReader reader(base::AsBytes(value));
  SnapshotRecord record{generation,
                        std::string(reader.String()),
                        {reader.Signed()},
                        reader.Varint<uint8_t>(1) != 0,
                        ReadRuns(reader)};
  record.fields = ReadFields(reader, [&](uint64_t tag, base::ByteReader& field) {
    if (tag == kSnapshotIdTag) record.id = SnapshotId{field.Fixed<uint64_t>()};
    record.predates_mend = record.predates_mend || tag == kMendedTag;
    if (tag == kBoxTag) {
      const base::ByteView box = base::AsBytes(field.Rest());
      record.box.assign(box.begin(), box.end());
    }
    while (tag == kReplicasTag && !field.empty()) record.replicas.insert(ReadPoolId(field));
    return tag >= kSnapshotIdTag && tag <= kReplicasTag;
  });
  if (!reader.ok() || (record.box.empty() && !IsNamePart(record.name))) return std::nullopt;
  return record;
}

bool SnapshotTree::Uses(SegmentId origin) {
  bool used = false;
  tree_.ForEachOccupant(origin, {}, [&](const Occupant& occupant) {
    used = tree_.Get(occupant.inode).links != 0;
    return !used;
  });
  return used;
}

// Without the key it has no name, and its runs are good only for naming their tables.
SnapshotRecord SnapshotTable::Open(uint64_t generation, std::string_view value) const {
  SnapshotRecord record = Decoded(DecodeSnapshot(generation, value));
  if (const seal::MasterKey* key = stack_.store().key()) Unseal(*key, record);
  RequireDecoded(record.box.empty() || stack_.store().is_locked());
  return record;
}

// The records have the names too, so a lost page of the tree hides no snapshot.
std::optional<SnapshotRecord> SnapshotTable::Find(std::string_view name) const {
  std::optional<std::string> index;
  try {
    if (root_.snapshots != 0) index = names_.Get(SnapshotNameKey(name));
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kDataLoss) throw;
    std::optional<SnapshotRecord> found;
    ForEach([&](const SnapshotRecord& record) {
      if (record.name == name) found = record;
      return !found;
    });
    return found;
  }
  if (!index) return std::nullopt;
  const uint64_t generation = base::ByteReader(base::AsBytes(*index)).Varint();
  return Open(generation, stack_.Get(SnapshotKey(generation)).value_or(""));
}

std::optional<SnapshotRecord> SnapshotTable::Find(SnapshotId id) const {
  std::optional<SnapshotRecord> found;
  ForEach([&](const SnapshotRecord& record) {
    if (record.id == id) found = record;
    return !found;
  });
  return found;
}

std::optional<SnapshotRecord> SnapshotTable::Newest() const {
  if (root_.snapshots == 0) return std::nullopt;
  return Open(root_.newest_snapshot, stack_.Get(SnapshotKey(root_.newest_snapshot)).value_or(""));
}

void SnapshotTable::ForEach(const Visitor& visit, uint64_t from_generation) const {
  if (root_.snapshots == 0 || from_generation > root_.newest_snapshot) return;
  const auto take = [&](std::string_view key, std::string_view value) {
    base::ByteReader reader(base::AsBytes(key.substr(1)));
    const uint64_t generation = ReadKeyNumber(reader);
    RequireDecoded(reader.Finished());
    return visit(Open(generation, value));
  };
  stack_.Scan(Key(KeyKind::kSnapshot).text(), SnapshotKey(from_generation), take);
}

// A restore can bring an origin back to life, so not every snapshot of its lifetime has it.
bool SnapshotTable::Holds(const Origin& origin) const {
  bool held = false;
  const auto take = [&](const SnapshotRecord& record) {
    if (origin.usage.died != 0 && record.generation >= origin.usage.died) return false;
    held = SnapshotTree(stack_.store(), record).Uses(origin.id);
    return !held;
  };
  try {
    ForEach(take, origin.usage.born);
  } catch (const LostPage&) {
    return true;
  }
  return held;
}

bool SnapshotTable::HoldsTable(TableId table, uint64_t born) const {
  bool held = false;
  const auto take = [&](const SnapshotRecord& record) {
    for (const Run& run : record.runs) {
      held = held || Has(run.tables, table);
    }
    return !held;
  };
  ForEach(take, born);
  return held;
}

SnapshotRecord SnapshotTable::Add(std::string name, Timestamp created, bool named_by_time,
                                  std::optional<SnapshotId> id) {
  base::Assert(root_.format() == kFormat, "a pool is converted before it is changed");
  RequireDecoded(root_.newest_snapshot < root_.commit.generation);
  SnapshotRecord record{
      root_.commit.generation, std::move(name),
      {created.seconds},       named_by_time,
      root_.tree_stack.runs,   id ? *id : NewSnapshotId(stack_.store().context().files())};
  Put(record);
  ++root_.snapshots;
  root_.newest_snapshot = record.generation;
  return record;
}

void SnapshotTable::PutName(const SnapshotRecord& record) {
  base::ByteWriter index;
  index.Varint(record.generation);
  names_.Set(SnapshotNameKey(record.name), TextOf(index));
}

void SnapshotTable::Put(const SnapshotRecord& record) {
  PutName(record);
  SnapshotRecord stored = record;
  const TableStore& store = stack_.store();
  if (store.is_encrypted()) Seal(store.context().files(), store.RequireKey(), stored);
  stack_.Set(SnapshotKey(record.generation), Encode(stored));
}

void SnapshotTable::Rename(SnapshotRecord record, std::string name) {
  names_.Erase(SnapshotNameKey(std::exchange(record.name, std::move(name))));
  Put(record);
}

void SnapshotTable::Erase(const SnapshotRecord& record) {
  names_.Erase(SnapshotNameKey(record.name));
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
  root_.unreviewed_snapshot = std::max(root_.unreviewed_snapshot, record.generation);
}

}  // namespace weft::catalog
