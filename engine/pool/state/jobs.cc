#include "pool/state/jobs.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "io/calls.h"
#include "io/path.h"

namespace weft::pool {
namespace {

constexpr base::RecordKind kJobRecord{"weftjobs", 1};
constexpr std::string_view kJobPrefix = "job-";
constexpr size_t kMaxJobFileBytes = 4096;

// A read that meets a write may see part of each.
constexpr int kJobReadAttempts = 3;

}  // namespace

base::Bytes Encode(const JobRecord& record) {
  base::ByteWriter writer;
  writer.String(record.command);
  writer.Fixed(record.pid);
  writer.Fixed<uint8_t>(record.has_turn ? 1 : 0);
  writer.Fixed(record.done_bytes);
  writer.Fixed(record.total_bytes);
  return base::SealRecord(kJobRecord, writer.bytes());
}

std::optional<JobRecord> DecodeJob(base::ByteView bytes) {
  const auto payload = base::OpenRecord(kJobRecord, bytes, "the file of a running command");
  base::ByteReader reader(payload.value_or(base::ByteView()));
  JobRecord record{std::string(reader.String()), reader.Fixed<uint32_t>(),
                   reader.Fixed<uint8_t>() != 0, reader.Fixed<uint64_t>(),
                   reader.Fixed<uint64_t>()};
  if (!reader.ok()) return std::nullopt;
  return record;
}

std::string JobFileName(JobId id) {
  return fmt::format("{}{:016x}", kJobPrefix, static_cast<uint64_t>(id));
}

std::optional<JobId> ParseJobFileName(std::string_view name) {
  if (!name.starts_with(kJobPrefix)) return std::nullopt;
  const auto id = catalog::ParseId(name.substr(kJobPrefix.size()));
  return id ? std::optional(JobId{*id}) : std::nullopt;
}

bool IsJobFileHeld(io::FileSystem& files, const std::string& path) {
  const auto file = files.Open(path, {});
  return file.ok() ? !files.TryLock(*file.value, io::Lock::kShared).ok() : !file.status.absent();
}

bool IsAlive(io::FileSystem& files, const Survey& survey, JobId id) {
  const std::string name = JobFileName(id);
  return std::ranges::any_of(survey.disks, [&](const Disk& disk) {
    return disk.catalog_names.contains(name) &&
           IsJobFileHeld(files, io::Join(disk.CatalogDirectory(), name));
  });
}

std::vector<JobRecord> ListJobs(io::FileSystem& files, const Survey& survey) {
  std::vector<JobRecord> jobs;
  std::set<JobId> listed;
  for (const Disk& disk : survey.disks) {
    for (const std::string& name : disk.catalog_names) {
      const auto id = ParseJobFileName(name);
      const std::string path = io::Join(disk.CatalogDirectory(), name);
      if (!id || listed.contains(*id) || !IsJobFileHeld(files, path)) continue;
      for (int attempt = 0; attempt < kJobReadAttempts && !listed.contains(*id); ++attempt) {
        const auto record = DecodeJob(io::ReadFile(files, path, kMaxJobFileBytes).value);
        if (record && listed.insert(*id).second) jobs.push_back(*record);
      }
    }
  }
  return jobs;
}

}  // namespace weft::pool
