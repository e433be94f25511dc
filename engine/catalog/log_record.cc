#include "catalog/log_record.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/copy.h"
#include "catalog/keys.h"

namespace weft::catalog {
namespace {

constexpr std::string_view kLogPrefix = "log-";

void WriteLoggedChanges(base::ByteWriter& writer, const LogRecord& record) {
  writer.Varint(record.changes.size());
  for (const auto& [key, value] : record.changes) {
    writer.String(key);
    writer.Varint(value ? 1 : 0);
    if (value) writer.String(*value);
  }
  writer.Varint(record.usage.size());
  for (const auto& [origin, change] : record.usage) {
    writer.Fixed(static_cast<uint64_t>(origin));
    for (const uint64_t bytes : {change.added_bytes, change.cloned_bytes, change.removed_bytes})
      writer.Varint(bytes);
  }
}

void ReadLoggedChanges(base::ByteReader& reader, LogRecord& record) {
  for (size_t count = reader.Count(3); count != 0 && reader.ok(); --count) {
    Item& item = record.changes.emplace_back(Item{std::string(reader.String())});
    if (reader.Varint<uint8_t>(1) != 0) item.value = reader.String();
    reader.Require(!item.key.empty() && !IsPoolKey(item.key));
  }
  for (size_t count = reader.Count(11); count != 0 && reader.ok(); --count) {
    UsageChange& change = record.usage[SegmentId{reader.Fixed<uint64_t>()}];
    change = {reader.Varint(kMaxCount), reader.Varint(kMaxCount), reader.Varint(kMaxCount)};
  }
}

void WriteLink(base::ByteWriter& writer, const LogRecord& record) {
  for (const uint64_t word : {record.log, record.number, record.previous_hash}) writer.Fixed(word);
}

LogRecord ReadLink(base::ByteReader& reader) {
  return {reader.Fixed<uint64_t>(), reader.Fixed<uint64_t>(), reader.Fixed<uint64_t>()};
}

void WriteBody(base::ByteWriter& writer, const LogRecord& record) {
  for (const uint64_t count :
       {record.files, record.stored_bytes, record.next_inode, record.orphans})
    writer.Varint(count);
  WriteLoggedChanges(writer, record);
  writer.Varint(record.data.size());
  for (const auto& [segment, bytes] : record.data) {
    writer.Fixed(static_cast<uint64_t>(segment));
    writer.String(base::AsText(bytes));
  }
}

base::ByteReader OpenLogRecord(base::ByteView bytes) {
  return base::ByteReader(
      base::OpenRecord(kLogRecord, bytes, "the log").value_or(base::ByteView()));
}

}  // namespace

std::string LogFileName(uint64_t file) { return fmt::format("{}{:016x}", kLogPrefix, file); }

std::optional<uint64_t> ParseLogFileName(std::string_view name) {
  return name.starts_with(kLogPrefix) ? ParseId(name.substr(kLogPrefix.size())) : std::nullopt;
}

base::Bytes Encode(const LogRecord& record) {
  base::ByteWriter writer;
  WriteLink(writer, record);
  WriteBody(writer, record);
  return base::SealRecord(kLogRecord, writer.bytes());
}

base::Bytes EncodeSealed(const LogRecord& record, const seal::MasterKey& key,
                         io::FileSystem& files) {
  base::ByteWriter writer;
  base::ByteWriter body;
  WriteLink(writer, record);
  WriteBody(body, record);
  writer.Raw(key.SealBox(files, seal::Purpose::kLogRecord, writer.bytes(), body.bytes()));
  return base::SealRecord(kLogRecord, writer.bytes());
}

std::optional<LogRecord> DecodeLogRecord(base::ByteView bytes, const seal::MasterKey* key) {
  base::ByteReader reader = OpenLogRecord(bytes);
  LogRecord record = ReadLink(reader);
  base::Bytes body;
  if (key != nullptr) {
    base::ByteWriter link;
    WriteLink(link, record);
    body = key->OpenBox(seal::Purpose::kLogRecord, link.bytes(), base::AsBytes(reader.Rest()))
               .value_or(base::Bytes());
    reader = base::ByteReader(body);
  }
  record.files = reader.Varint(kMaxCount);
  record.stored_bytes = reader.Varint();
  record.next_inode = reader.Varint(kMaxCount);
  record.orphans = reader.Varint(kMaxCount);
  ReadLoggedChanges(reader, record);
  for (size_t count = reader.Count(10); count != 0 && reader.ok(); --count) {
    base::Bytes& data = record.data[SegmentId{reader.Fixed<uint64_t>()}];
    const base::ByteView logged = base::AsBytes(reader.String());
    data.assign(logged.begin(), logged.end());
    reader.Require(!data.empty());
  }
  return reader.Finished() ? std::optional(std::move(record)) : std::nullopt;
}

uint64_t HashOfLogRecord(base::ByteView bytes) {
  return base::Load<uint64_t>(bytes.last(sizeof(uint64_t)).data());
}

void LogPosition::Pass(base::ByteView record) {
  offset += io::AlignUp(record.size());
  ++number;
  previous_hash = HashOfLogRecord(record);
}

bool LogContent::Add(uint64_t log, base::ByteView bytes) {
  base::ByteReader reader = OpenLogRecord(bytes);
  const LogRecord link = ReadLink(reader);
  if (!reader.ok() || link.log != log || link.number != end.number ||
      link.previous_hash != end.previous_hash)
    return false;
  if (is_locked) {
    sealed_records.insert(sealed_records.end(), bytes.begin(), bytes.end());
    end.Pass(bytes);
    sealed_records.resize(end.offset);
    return true;
  }
  std::optional<LogRecord> record = DecodeLogRecord(bytes, key.get());
  if (!record || record->next_inode < draft.next_inode) return false;
  for (Item& item : record->changes) draft.changes.open.Put(std::move(item));
  draft.files = record->files;
  draft.stored_bytes = record->stored_bytes;
  draft.next_inode = record->next_inode;
  draft.orphans = record->orphans;
  for (const auto& [origin, change] : record->usage) usage[origin] += change;
  for (const auto& [segment, more] : record->data) {
    base::Bytes& so_far = data[segment];
    so_far.insert(so_far.end(), more.begin(), more.end());
  }
  end.Pass(bytes);
  return true;
}

std::optional<segment::Piece> LogContent::Recall(const Extent& extent) const {
  const auto found = data.find(extent.segment);
  if (found == data.end()) return std::nullopt;
  RequireDecoded(extent.range.end() <= found->second.size());
  auto copy = std::make_shared<io::Buffer>(extent.range.length);
  base::Copy(std::span(found->second).subspan(extent.range.offset, extent.range.length),
             copy->bytes().data());
  return segment::Piece{copy->bytes(), copy};
}

}  // namespace weft::catalog
