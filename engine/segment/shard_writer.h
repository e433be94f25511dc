#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <string>
#include <vector>

#include "context/context.h"
#include "segment/batch.h"
#include "segment/checksums.h"
#include "segment/framing.h"

namespace weft::segment {

// A shard file to write.
struct ShardOutput {
  ShardIndex shard = 0;
  std::string path;
  io::Existing existing = io::Existing::kReplace;
  uint32_t mode = 0666;
  io::Status status;  // In a result: ok if the file is whole and durable.
};

struct Written {
  Layout layout;
  std::vector<ShardOutput> targets;
  std::optional<Framing> framing;  // The encoder adds it.
};

// Told of each file that fails, as soon as that is known. It may throw, to stop the work.
using FailureHandler = std::function<void(const ShardOutput&)>;

// A sync can stall the writes behind it, so it is worth making early only if a file that has its
// name need not be written again after an interruption.
enum class Syncing : uint8_t {
  kLate,      // When too many files are open.
  kDoubling,  // Also each time that the work has taken twice as long, so at least half is kept.
};

// Writes the shard files of segments, several at a time or without waiting for the one before.
// A file takes its name only once it is whole and synced; unfinished ones go with the writer. After
// a failure, nothing more is written in that directory.
class ShardWriter {
 public:
  ShardWriter(Context& context, Syncing syncing, FailureHandler on_failure,
              size_t window_bytes = kWindowBytes);
  ShardWriter(const ShardWriter&) = delete;
  ~ShardWriter();

  // The segment may turn out shorter than `layout` says.
  void Begin(const Layout& layout, std::vector<ShardOutput> targets);

  // A segment's batches come in order. Waits while the window is full.
  void Write(const Batch& batch);

  // Gives up one file, which is not the fault of its disk.
  void Cancel(SegmentId id, ShardIndex shard);

  void End(const Layout& layout, const ChecksumTable& checksums);

  // Makes durable all that has ended since the last call, and gives it in order.
  std::vector<Written> Flush();

 private:
  struct Output {
    ShardOutput target;
    io::FileRef file;  // Null once it has its name, or has failed.
    std::deque<io::RequestRef> requests;
  };
  enum class Stage : uint8_t { kWriting, kEnded, kSyncing };
  struct Segment {
    Layout layout;
    uint64_t allocated_bytes = 0;
    std::vector<Output> outputs;
    Stage stage = Stage::kWriting;
  };

  size_t OpenFiles() const;
  void Discard(Output& output, io::Status status);
  void Fail(Output& output, io::Status status);
  bool Reap(Segment& segment);
  void Advance(bool sync);
  void Publish(Segment& segment);
  bool WaitForOldest();
  Segment& Writing(SegmentId id);
  std::list<Segment>::iterator OldestEnded();

  Context& context_;
  Syncing syncing_;
  FailureHandler on_failure_;
  size_t window_bytes_;
  io::Duration started_;
  io::Duration next_sync_{};
  std::list<Segment> open_;
  std::deque<std::vector<io::RequestRef>> window_;  // The writes of each batch in flight.
  std::vector<Written> named_;
  std::map<std::string, io::Status> failed_directories_;
};

}  // namespace weft::segment
