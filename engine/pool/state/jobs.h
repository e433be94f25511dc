// The commands that are at work on a pool. Each keeps a small file beside the roots, and holds a
// lock on it for as long as it lives.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/inode.h"
#include "pool/disks/survey.h"

namespace weft::pool {

using catalog::JobId;

struct JobRecord {
  std::string command;
  uint32_t pid = 0;
  bool has_turn = false;
  uint64_t done_bytes = 0;
  uint64_t total_bytes = 0;

  bool operator==(const JobRecord&) const = default;
};

// A command's record always has the same length, so it is rewritten in place.
base::Bytes Encode(const JobRecord& record);
std::optional<JobRecord> DecodeJob(base::ByteView bytes);

std::string JobFileName(JobId id);
std::optional<JobId> ParseJobFileName(std::string_view name);

// Whether someone holds the file. Where that cannot be told, the answer is yes.
bool IsJobFileHeld(io::FileSystem& files, const std::string& path);

// These go by the catalog directories as the survey listed them.
bool IsAlive(io::FileSystem& files, const Survey& survey, JobId id);
std::vector<JobRecord> ListJobs(io::FileSystem& files, const Survey& survey);

}  // namespace weft::pool
