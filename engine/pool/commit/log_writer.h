// The log, by which a sync costs one write and one flush on m+1 disks, and not a commit.
//
// Invariants:
// - A root names a log only once its files are durable, and only during the turn of the mount that
//   made them. Each commit of that turn gives it a new id, which kills all earlier records.
// - A record is acknowledged when every copy has it. After any failure the files are never written
//   again, since a write that was given up may still land.
// - Any other writer replays the log before it changes the tree, and that commit closes it. One
// that
//   lacks the key changes no tree and no usage, so it frees nothing that the log refers to.
#ifndef WEFT_POOL_COMMIT_LOG_WRITER_H_
#define WEFT_POOL_COMMIT_LOG_WRITER_H_

#include <string>
#include <vector>

#include "catalog/log_record.h"
#include "pool/commit/packer.h"

namespace weft::pool {

// It keeps its files from one turn to the next. Once it has let go of them, a sweep removes them.
class LogWriter {
 public:
  explicit LogWriter(PoolWriter& writer) : writer_(writer) {}

  // Has the next commit open the log, or keep it open. It does nothing without room or enough
  // disks.
  void Open();

  // Has the next commit close it.
  void Close() { writer_.root().log.reset(); }

  // The most bytes that a record may take. 0 unless the root, as it is now, names this log.
  uint64_t max_record_bytes() const;

  // Numbers the record, and makes it durable. After false, only a commit makes anything durable.
  bool Append(catalog::LogRecord record);

  // The second is for when no root names them any more.
  void LetGo() { copies_.clear(); }
  void RemoveFiles();

 private:
  struct Copy {
    catalog::DiskId disk{};
    std::string path;
    io::FileRef file;
  };

  bool HasItsDisks();
  bool IsIntact();
  void Create();
  bool WriteEverywhere(uint64_t offset, const io::BufferRef& bytes);
  bool Await(const std::vector<io::RequestRef>& requests);

  PoolWriter& writer_;
  std::vector<Copy> copies_;
  uint64_t file_ = 0;
  uint64_t file_bytes_ = 0;
  uint64_t id_ = 0;  // The one that the position is in.
  catalog::LogPosition position_;
  io::Duration next_check_{};
};

// For a writer with no key, before each commit. Unless m+1 of the disks have the whole log, it
// writes new copies, and has the commit name those. `log` is kept up to date.
void CarryLog(PoolWriter& writer, FoundLog& log);

// Packs the bytes of each of its segments, and gives where they are.
std::map<SegmentId, Extent> StoreLoggedBytes(Packer& packer, const catalog::LogContent& content);

// One ordinary commit into new segments, which closes the log. The writer has changed nothing yet.
void ReplayLog(PoolWriter& writer, const catalog::LogContent& content);

}  // namespace weft::pool

#endif  // WEFT_POOL_COMMIT_LOG_WRITER_H_
