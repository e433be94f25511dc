#include "pool/state/log_reader.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "io/calls.h"
#include "io/disk_watch.h"
#include "io/path.h"
#include "pool/state/jobs.h"

namespace weft::pool {
namespace {

constexpr size_t kLogReadBytes = size_t{1} << 20;

struct LogCopy {
  io::Status status;
  bool is_live = false;
  std::map<uint64_t, base::Bytes> records;  // The whole ones of this log, by offset.
};

bool IsRecordOf(const catalog::LogRef& log, base::ByteView bytes) {
  const auto payload = base::OpenRecord(catalog::kLogRecord, bytes, "the log");
  return payload && base::ByteReader(*payload).Fixed<uint64_t>() == log.id;
}

// While its mount runs, it reads no further than the first place that has no record.
LogCopy ReadLogCopy(io::FileSystem& files, const std::string& path, const catalog::LogRef& log) {
  const auto file = files.Open(path, {.cache = io::Cache::kBypass});
  if (!file.ok()) return {file.status};
  LogCopy copy{.is_live = IsJobFileHeld(files, path)};
  base::Bytes bytes;
  bool has_ended = false;
  const auto reaches = [&](uint64_t end) {
    while (bytes.size() < end && end <= catalog::kMaxLogBytes && !has_ended) {
      auto [status, more] = io::ReadAt(files, file.value, bytes.size(), kLogReadBytes);
      if (!status.ok()) more.assign(kLogReadBytes, 0);
      has_ended = more.size() < kLogReadBytes || (!status.ok() && !copy.status.ok());
      if (!status.ok()) copy.status = status;
      bytes.insert(bytes.end(), more.begin(), more.end());
    }
    return bytes.size() >= end;
  };
  for (uint64_t offset = 0; reaches(offset + io::kAlignment);) {
    const uint64_t length =
        base::RecordBytes(catalog::kLogRecord, std::span(bytes).subspan(offset));
    const base::ByteView record =
        reaches(offset + length) ? std::span(bytes).subspan(offset, length) : base::ByteView();
    const bool is_whole = IsRecordOf(log, record);
    if (is_whole) copy.records[offset].assign(record.begin(), record.end());
    if (!is_whole && copy.is_live) break;
    offset += is_whole ? io::AlignUp(length) : io::kAlignment;
  }
  return copy;
}

// Whether it has each of the log's `count` records, or lacks only the last, which is at that
// offset.
bool HasAllButLast(const LogCopy& copy, uint64_t count, uint64_t last_offset) {
  const auto earlier = std::distance(copy.records.begin(), copy.records.lower_bound(last_offset));
  return count <= 1 || static_cast<uint64_t>(earlier) == count - 1;
}

}  // namespace

std::string LogPath(const std::string& disk, uint64_t file) {
  return io::Join(Disk{disk}.CatalogDirectory(), catalog::LogFileName(file));
}

std::shared_ptr<const FoundLog> ReadLog(io::FileSystem& files, const Survey& survey) {
  const catalog::Root& root = survey.root.value();
  const catalog::LogRef& log = root.log.value();
  std::vector<std::string> disks;
  std::vector<catalog::DiskId> ids;
  auto found = std::make_shared<FoundLog>(FoundLog{catalog::LogContent(root, survey.key)});
  for (const Disk& disk : survey.disks) {
    if (!disk.present || std::ranges::count(log.disks, disk.label->disk) == 0) continue;
    disks.push_back(disk.path);
    ids.push_back(disk.label->disk);
  }
  auto copies = io::AskEach(files, disks, [log](io::FileSystem& asked, const std::string& disk) {
    return ReadLogCopy(asked, LogPath(disk, log.file), log);
  });
  for (size_t i = 0; i < copies.size(); ++i) {
    if (copies[i].ok() && copies[i].value.status.ok())
      found->copies.push_back(LogPath(disks[i], log.file));
    found->is_live = found->is_live || copies[i].value.is_live;
    found->was_late = found->was_late || copies[i].status.code == io::kLate;
  }
  catalog::LogContent& content = found->content;
  const auto adds_next = [&](const io::Result<LogCopy>& copy) {
    const auto record = copy.value.records.find(content.end.offset);
    return record != copy.value.records.end() && content.Add(log.id, record->second);
  };
  uint64_t last_offset = 0;
  for (uint64_t offset = 0; std::ranges::any_of(copies, adds_next); offset = content.end.offset)
    last_offset = offset;
  for (const auto& [status, copy] : copies) {
    const bool is_full = found->is_live || HasAllButLast(copy, content.end.number, last_offset);
    found->sound_copies += status.ok() && copy.status.ok() && is_full ? 1U : 0U;
  }
  for (size_t i = 0; i < copies.size(); ++i) {
    const LogCopy& copy = copies[i].value;
    if (copies[i].ok() && copy.status.ok() && copy.records.size() == content.end.number)
      found->whole_on.push_back(ids[i]);
  }
  found->has_gap = std::ranges::any_of(copies, [&](const io::Result<LogCopy>& copy) {
    return copy.value.records.lower_bound(content.end.offset) != copy.value.records.end();
  });
  return found;
}

catalog::Draft DurableDraft(const Survey& survey) {
  return survey.log ? survey.log->content.draft : catalog::Draft::Of(survey.root.value());
}

// What is acknowledged is in every copy, so one that answers will do.
bool IsLogCurrent(io::FileSystem& files, const Survey& survey) {
  if (!survey.root || !survey.root->log) return true;
  if (!survey.log) return false;
  if (!survey.log->is_live) return true;
  const io::ShortDeadline deadline(files);
  for (const std::string& path : survey.log->copies) {
    const auto file = files.Open(path, {.cache = io::Cache::kBypass});
    if (!file.ok()) continue;
    if (!IsJobFileHeld(files, path)) return false;
    const auto bytes =
        io::ReadAt(files, file.value, survey.log->content.end.offset, io::kAlignment);
    if (!bytes.ok()) continue;
    base::ByteReader reader(bytes.value);
    reader.Raw(base::kRecordPrefixBytes);
    return reader.Fixed<uint64_t>() != survey.root->log->id;
  }
  return survey.log->copies.empty();
}

std::string DescribeIncompleteLog(const catalog::Root& root, const FoundLog& log) {
  std::vector<std::string> disks;
  for (const catalog::DiskId disk : root.log.value().disks) {
    if (const catalog::Member* member = root.Find(disk)) disks.push_back(member->path);
  }
  return fmt::format(
      "the last changes that a mount synced are in its log on {}, and {}. Bring back any of those "
      "disks that are "
      "away. To give the changes up, replace them all in one `weft rebuild`, or with every disk "
      "here run "
      "`weft scrub --mend-catalog`",
      fmt::join(disks, ", "),
      log.has_gap ? "no copy here has one of its records" : "no copy of that can be read");
}

}  // namespace weft::pool
