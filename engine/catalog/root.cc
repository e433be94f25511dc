#include "catalog/root.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "base/record.h"
#include "weft/options.h"

namespace weft::catalog {
namespace {

// Of the root's fields, and of a member's.
constexpr uint64_t kLogTag = 1;
constexpr uint64_t kMinParityTag = 2;
constexpr uint64_t kCompressionTag = 3;
constexpr uint64_t kEncryptionTag = 4;
constexpr uint64_t kReplicationTag = 5;
constexpr uint64_t kDriveTag = 1;
constexpr uint64_t kAbsentTag = 2;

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

// Each table is a run of its own.
void WriteFormat1Tables(base::ByteWriter& writer, const Runs& runs) {
  writer.Varint(runs.size());
  for (const Run& run : runs) {
    const TableRef& table = run.tables.front();
    writer.Fixed(static_cast<uint64_t>(table.id));
    for (const uint64_t value : {table.top.offset, table.top.length, table.items}) {
      writer.Varint(value);
    }
  }
}

Runs ReadFormat1Tables(base::ByteReader& reader) {
  Runs runs(reader.Count(11));
  for (Run& run : runs) {
    run.serial_end = kMaxCount;
    run.tables = {{.id = TableId{reader.Fixed<uint64_t>()},
                   .top = {reader.Varint(kMaxCount), reader.Varint(kMaxPageBytes)},
                   .items = reader.Varint(),
                   .format1 = true}};
  }
  return runs;
}

template <typename RootType>
auto Counters(RootType& root) {
  return std::array{&root.next_inode,      &root.orphans,           &root.snapshots,
                    &root.newest_snapshot, &root.deleted_snapshots, &root.released_start,
                    &root.released_end};
}

void WriteFormat2Fields(base::ByteWriter& writer, const Root& root) {
  WriteStack(writer, root.encryption ? WithoutKeys(root.tree_stack) : root.tree_stack);
  for (const uint64_t* counter : Counters(root)) writer.Varint(*counter);
  writer.Varint(root.unfinished_scrub ? 1 : 0);
  if (const auto& scrub = root.unfinished_scrub) {
    writer.Signed(scrub->started_seconds);
    writer.Fixed(static_cast<uint64_t>(scrub->next_segment));
    for (const uint64_t value :
         {scrub->done_bytes, scrub->total_bytes, scrub->fault_count, scrub->repaired_count}) {
      writer.Varint(value);
    }
  }
  for (const Member& member : root.members) writer.String(member.failure);
}

void ReadFormat2Fields(base::ByteReader& reader, Root& root) {
  root.tree_stack = ReadStack(reader);
  for (uint64_t* counter : Counters(root)) *counter = reader.Varint(kMaxCount);
  reader.Require(root.next_inode >= 2);
  if (reader.Varint<uint8_t>(1) != 0) {
    root.unfinished_scrub = {reader.Signed(), SegmentId{reader.Fixed<uint64_t>()},
                             reader.Varint(), reader.Varint(),
                             reader.Varint(), reader.Varint()};
  }
  for (Member& member : root.members) member.failure = reader.String();
}

void WriteMemberFields(base::ByteWriter& writer, const Member& member) {
  if (member.drive != io::Drive()) {
    base::ByteWriter field;
    field.String(member.drive.model);
    field.String(member.drive.serial);
    WriteField(writer, kDriveTag, field);
  }
  if (member.absent_since) {
    base::ByteWriter field;
    field.Signed(*member.absent_since);
    WriteField(writer, kAbsentTag, field);
  }
  WriteFields(writer, member.fields);
}

bool ReadMemberField(uint64_t tag, base::ByteReader& field, Member& member) {
  if (tag == kDriveTag) member.drive = {std::string(field.String()), std::string(field.String())};
  if (tag == kAbsentTag) member.absent_since = std::clamp<int64_t>(field.Signed(), 0, kMaxCount);
  return tag == kDriveTag || tag == kAbsentTag;
}

void WriteRootFields(base::ByteWriter& writer, const Root& root) {
  if (const auto& log = root.log) {
    base::ByteWriter field;
    field.Fixed(log->file);
    field.Fixed(log->id);
    for (const DiskId disk : log->disks) field.Fixed(static_cast<uint64_t>(disk));
    WriteField(writer, kLogTag, field);
  }
  if (const auto& parity = root.settings.min_parity) {
    base::ByteWriter field;
    field.Varint(static_cast<uint64_t>(*parity));
    WriteField(writer, kMinParityTag, field);
  }
  if (root.settings.compression_level != 0) {
    base::ByteWriter field;
    field.Varint(static_cast<uint64_t>(root.settings.compression_level));
    WriteField(writer, kCompressionTag, field);
  }
  if (const auto& encryption = root.encryption) {
    base::ByteWriter field;
    field.Varint(static_cast<uint8_t>(encryption->cipher));
    field.Varint(encryption->slots.size());
    for (const seal::KeySlot& slot : encryption->slots) WriteSlot(field, slot);
    field.Raw(encryption->box);
    WriteField(writer, kEncryptionTag, field);
  }
  if (root.replication) {
    base::ByteWriter field;
    Write(field, *root.replication);
    WriteField(writer, kReplicationTag, field);
  }
  WriteFields(writer, root.fields);
}

Encryption ReadEncryption(base::ByteReader& field) {
  Encryption encryption{Cipher{field.Varint<uint8_t>()}};
  field.Require(encryption.cipher == Cipher::kAes256Gcm ||
                encryption.cipher == Cipher::kChaCha20Poly1305);
  encryption.slots.resize(field.Varint(kMaxKeySlots));
  for (seal::KeySlot& slot : encryption.slots) slot = seal::ReadSlot(field);
  const base::ByteView box = base::AsBytes(field.Rest());
  encryption.box.assign(box.begin(), box.end());
  return encryption;
}

bool ReadRootField(uint64_t tag, base::ByteReader& field, Root& root) {
  switch (tag) {
    case kLogTag:
      root.log = {field.Fixed<uint64_t>(), field.Fixed<uint64_t>()};
      while (!field.empty()) root.log->disks.push_back(DiskId{field.Fixed<uint64_t>()});
      return true;
    case kMinParityTag:
      root.settings.min_parity = field.Varint<uint8_t>();
      return true;
    case kCompressionTag:
      root.settings.compression_level = field.Varint<uint8_t>(kMaxCompressionLevel);
      return true;
    case kReplicationTag:
      root.replication = ReadReplication(field);
      return true;
    case kEncryptionTag:
      root.encryption = ReadEncryption(field);
      return true;
    default:
      return false;
  }
}

void WriteFormat3Fields(base::ByteWriter& writer, const Root& root) {
  WriteStack(writer, root.pool_stack);
  WriteItems(writer, root.pool_changes);
  for (const uint64_t value : {root.forwards, root.unused_bytes, root.unreviewed_snapshot}) {
    writer.Varint(value);
  }
  writer.Varint(root.damaged_tables.size());
  for (const TableId table : root.damaged_tables) writer.Fixed(static_cast<uint64_t>(table));
  for (const Member& member : root.members) {
    base::ByteWriter fields;
    WriteMemberFields(fields, member);
    writer.String(base::AsText(fields.bytes()));
  }
  WriteRootFields(writer, root);
}

void ReadFormat3Fields(base::ByteReader& reader, Root& root) {
  root.pool_stack = ReadStack(reader);
  root.pool_changes = ReadItems(reader);
  for (uint64_t* value : {&root.forwards, &root.unused_bytes, &root.unreviewed_snapshot}) {
    *value = reader.Varint(kMaxCount);
  }
  for (size_t count = reader.Count(8); count != 0; --count) {
    root.damaged_tables.insert(TableId{reader.Fixed<uint64_t>()});
  }
  for (Member& member : root.members) {
    base::ByteReader fields(base::AsBytes(reader.String()));
    member.fields = ReadFields(fields, [&](uint64_t tag, base::ByteReader& field) {
      return ReadMemberField(tag, field, member);
    });
    reader.Require(fields.ok());
  }
  root.fields = ReadFields(reader, [&](uint64_t tag, base::ByteReader& field) {
    return ReadRootField(tag, field, root);
  });
}

void ReadFeatures(base::ByteReader& reader, std::string_view subject, Root& root) {
  for (size_t count = reader.Count(1); count != 0; --count) {
    const std::string_view feature = reader.String();
    if (!reader.ok()) return;
    if (std::ranges::count(kKnownFeatures, feature) == 0) {
      throw Error(
          ErrorCode::kUnsupported,
          fmt::format("{}: the pool needs the feature \"{}\", which this weft lacks; upgrade "
                      "weft",
                      subject, feature));
    }
    root.features.emplace(feature);
  }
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

std::vector<TableRef> Root::Tables() const {
  std::vector<TableRef> tables = tree_stack.Tables();
  for (TableRef& table : pool_stack.Tables()) tables.push_back(std::move(table));
  return tables;
}

bool Root::Has(TableId table) const { return tree_stack.Has(table) || pool_stack.Has(table); }

uint64_t Root::TableBytes() const { return BytesOf(tree_stack.runs) + BytesOf(pool_stack.runs); }

base::Bytes Encode(const Label& label) {
  base::ByteWriter writer;
  Write(writer, label.pool);
  writer.Fixed(static_cast<uint64_t>(label.disk));
  return base::SealTwice(kLabelRecord, writer.bytes());
}

std::optional<Label> DecodeLabel(base::ByteView file, std::string_view subject) {
  const auto payload = base::OpenEither(kLabelRecord, file, subject);
  if (!payload) return std::nullopt;
  base::ByteReader reader(*payload);
  const Label label{ReadPoolId(reader), DiskId{reader.Fixed<uint64_t>()}};
  return reader.Finished() ? std::optional(label) : std::nullopt;
}

base::Bytes Encode(const Root& root) {
  base::ByteWriter writer;
  if (root.format() >= 2) {
    writer.Varint(root.features.size());
    for (const std::string& feature : root.features) writer.String(feature);
  }
  Write(writer, root.pool);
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
  if (root.format() == 1) {
    WriteFormat1Tables(writer, root.tree_stack.runs);
  } else {
    WriteFormat2Fields(writer, root);
  }
  if (root.format() >= 3) WriteFormat3Fields(writer, root);
  return base::SealTwice({kRootRecord.magic, root.version}, writer.bytes());
}

std::optional<Root> DecodeRoot(base::ByteView file, std::string_view subject) {
  const auto payload = base::OpenEither(kRootRecord, file, subject);
  if (!payload) return std::nullopt;
  base::ByteReader reader(*payload);
  Root root{.version = base::VersionOf(*payload), .features = {}};
  if (root.version != 1) ReadFeatures(reader, subject, root);
  root.pool = ReadPoolId(reader);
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
  if (root.format() == 1) {
    root.tree_stack.runs = ReadFormat1Tables(reader);
  } else {
    ReadFormat2Fields(reader, root);
  }
  if (root.format() >= 3) ReadFormat3Fields(reader, root);
  reader.Require(root.geometry.Valid() && root.members.size() >= root.geometry.shards() &&
                 root.segment_bytes >= kMinSegmentBytes);
  reader.Require(!root.encryption || root.tree_stack == WithoutKeys(root.tree_stack));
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

std::optional<TableId> ParseTableFileName(std::string_view name) {
  const auto id = name.starts_with("table-") ? ParseId(name.substr(6)) : std::nullopt;
  return id ? std::optional(TableId{*id}) : std::nullopt;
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
