// The records of a mount's log, and what they add up to. No I/O.
//
// A record is physical: it has every change to the tree stack since the record before, and the
// bytes that were written meanwhile. So each ends at one instant of the tree.
#ifndef WEFT_CATALOG_LOG_RECORD_H_
#define WEFT_CATALOG_LOG_RECORD_H_

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "catalog/catalog.h"

namespace weft::catalog {

inline constexpr base::RecordKind kLogRecord{"weft.log", 1};
inline constexpr uint64_t kMaxLogBytes = uint64_t{64} << 20;

// "log-" and the id.
std::string LogFileName(uint64_t file);
std::optional<uint64_t> ParseLogFileName(std::string_view name);

// Bytes of segments that no commit has yet. They go on where the earlier ones end.
using LoggedBytes = std::map<SegmentId, base::Bytes>;

struct LogRecord {
  uint64_t log = 0;
  uint64_t number = 0;
  uint64_t previous_hash = 0;  // 0 for the first.

  // As in the root.
  uint64_t files = 0;
  uint64_t stored_bytes = 0;
  uint64_t next_inode = 0;
  uint64_t orphans = 0;

  std::vector<Item> changes;
  SegmentTable::UsageChanges usage;
  LoggedBytes data;

  bool operator==(const LogRecord&) const = default;
};

// Without the zeros that follow it up to a multiple of 4 KiB.
// In an encrypted pool all but its place in the chain is sealed.
base::Bytes Encode(const LogRecord& record);
base::Bytes EncodeSealed(const LogRecord& record, const seal::MasterKey& key,
                         io::FileSystem& files);
std::optional<LogRecord> DecodeLogRecord(base::ByteView bytes,
                                         const seal::MasterKey* key = nullptr);

// Of a whole record, as the next one names it.
uint64_t HashOfLogRecord(base::ByteView bytes);

// Where the next record goes.
struct LogPosition {
  uint64_t offset = 0;
  uint64_t number = 0;
  uint64_t previous_hash = 0;

  void Pass(base::ByteView record);
};

// The first records of a log, on top of their generation.
struct LogContent {
  explicit LogContent(const Root& root, seal::MasterKeyRef its_key = {})
      : draft(Draft::Of(root)), key(std::move(its_key)), is_locked(root.encryption && !key) {}

  // False, with nothing changed, unless this is the next record.
  bool Add(uint64_t log, base::ByteView bytes);

  // Nothing if its segment is not among these.
  std::optional<segment::Piece> Recall(const Extent& extent) const;

  Draft draft;
  SegmentTable::UsageChanges usage;
  LoggedBytes data;
  LogPosition end;

  // Without the key, the records are only checked and kept as they lie in a file.
  seal::MasterKeyRef key;
  bool is_locked;
  base::Bytes sealed_records;
};

}  // namespace weft::catalog

#endif  // WEFT_CATALOG_LOG_RECORD_H_
