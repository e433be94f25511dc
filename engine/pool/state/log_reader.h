// Reads the log that a root names. A record counts if any copy has it whole, and all before it
// count.
#ifndef WEFT_POOL_STATE_LOG_READER_H_
#define WEFT_POOL_STATE_LOG_READER_H_

#include <memory>
#include <string>
#include <vector>

#include "catalog/log_record.h"
#include "pool/disks/survey.h"

namespace weft::pool {

struct FoundLog {
  catalog::LogContent content;
  std::vector<std::string> copies;        // The paths of those that could be read to the end.
  size_t sound_copies = 0;                // Of those, how many lack no record, or only the last.
  std::vector<catalog::DiskId> whole_on;  // The disks whose copies lack none.
  bool is_live = false;                   // Its mount is running, and may add to it.
  bool has_gap = false;   // A later record is whole, so one that was acknowledged is not.
  bool was_late = false;  // A disk missed a short deadline.

  // Whether it surely has all that was acknowledged, unless more than m disks have failed.
  bool is_complete() const { return !copies.empty() && !has_gap; }
};

std::string LogPath(const std::string& disk, uint64_t file);

// The survey's root names a log.
std::shared_ptr<const FoundLog> ReadLog(io::FileSystem& files, const Survey& survey);

// The tree of its generation, with whatever it has found in the log.
catalog::Draft DurableDraft(const Survey& survey);

// Whether no record has been added since the survey. It does not wait long for any disk.
bool IsLogCurrent(io::FileSystem& files, const Survey& survey);

// For one that is not complete: why, and what to do.
std::string DescribeIncompleteLog(const catalog::Root& root, const FoundLog& log);

}  // namespace weft::pool

#endif  // WEFT_POOL_STATE_LOG_READER_H_
