#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "context/recent_warnings.h"
#include "io/buffer.h"
#include "io/file_system.h"
#include "io/workers.h"
#include "seal/key_slot.h"
#include "weft/codec.h"
#include "weft/control.h"

namespace weft {

// The bounds at which long work commits or takes a new batch. The simulator makes them tiny, so
// that its small pools cross each of them.
struct Limits {
  size_t change_bytes = size_t{24} << 20;      // Memory for uncommitted changes to the catalog.
  size_t cache_bytes = size_t{16} << 20;       // And for the pages of its tables.
  uint64_t queued_bytes = uint64_t{16} << 20;  // What a mount has accepted, and not begun to write.
  uint64_t log_bytes = uint64_t{8} << 20;  // Of a mount's log. Half of it is the longest record.
  uint64_t segments_per_commit = 4;
  size_t segments_per_flush = 64;
  size_t segments_per_repair = 64;  // In one pipeline, and so the most that an interruption undoes.
  uint64_t merge_piece_bytes = uint64_t{8} << 20;      // Larger merges of tables go in such pieces.
  io::Duration turn = std::chrono::milliseconds(700);  // A writer's least, while another waits.
  // The content of one frame. A small read opens a whole one, but long ones compress better.
  uint32_t compressed_frame_bytes = uint32_t{128} << 10;
  uint32_t sealed_frame_bytes = uint32_t{32} << 10;
  seal::KeyCost key_cost;                         // Of a new key slot.
  size_t stream_block_bytes = size_t{256} << 10;  // Of replication. One may be twice as long.
};

// How much a piece of work needs the key of an encrypted pool.
enum class KeyUse : uint8_t {
  kRequired,
  kRequiredOfSeveral,  // The same for work on several pools, of which some may be plain.
  kIfAtHand,           // It asks nobody, and can do without.
  kIfGiven,            // It does not look for one either.
};

// What one piece of work runs on: a file system, memory, threads, and the caller who watches. It
// belongs to one thread at a time.
class Context {
 public:
  // `files` outlives the context. Contexts that share `warned` do not repeat one another.
  Context(io::FileSystem& files, Control control, const Limits& limits = {},
          std::shared_ptr<RecentWarnings> warned = std::make_shared<RecentWarnings>());

  const Control& control() const { return *control_; }
  const Limits& limits() const { return limits_; }
  io::FileSystem& files() const { return files_; }
  io::BufferPool& buffers() { return buffers_; }

  // The default-matrix codec, and the threads to run it on.
  Codec CodecFor(uint32_t k, uint32_t m);
  io::Workers& WorkersFor(uint32_t m);

  // For compression and encryption, with which one core does not keep up with the disks.
  io::Workers& FrameWorkers();

  KeyUse key_use() const { return key_use_; }
  void SetKeyUse(KeyUse use) { key_use_ = use; }

  void Warn(std::string_view message) const;

  // Warns unless a call within the last hour had this key.
  void WarnOnce(const std::string& key, std::string_view message);

  // Throws kCancelled if the caller asks to stop.
  void CheckCancelled() const;

  // Lets work go on for this long after the caller has asked to stop, so that it can be saved.
  void SetCancelGrace(io::Duration grace) { cancel_grace_ = grace; }

  // Waits in a way that can be cancelled. Requests in flight go on.
  void Sleep(io::Duration duration) const;
  io::Status Wait(const io::RequestRef& request) const;

  // Starts counting progress from zero. `activity` is a literal.
  void Begin(std::string_view activity, uint64_t total_bytes);
  void SetTotal(uint64_t total_bytes) { progress_.total_bytes = total_bytes; }
  const Progress& progress() const { return progress_; }
  bool watched() const { return static_cast<bool>(control_->progress); }

  // Reports progress, and checks for cancellation.
  void Advance(uint64_t bytes);

  // From now on, and until that time, CountRead keeps to Control::limit_bytes_per_second.
  void LimitReads(io::Duration until = io::Duration::max());

  // On credit, CountRead does not sleep. What it would have slept for adds up as a debt.
  void ReadOnCredit(bool on_credit) { on_credit_ = on_credit; }
  io::Duration read_debt() const;

  // In bytes a second; 0 if there is none.
  uint64_t read_limit() const { return next_read_ ? control_->limit_bytes_per_second : 0; }
  void CountRead(uint64_t bytes);
  void CountWritten(uint64_t bytes) { written_bytes_ += bytes; }
  uint64_t read_bytes() const { return read_bytes_; }
  uint64_t written_bytes() const { return written_bytes_; }

 private:
  io::FileSystem& files_;
  std::shared_ptr<const Control> control_;
  Limits limits_;
  io::BufferPool buffers_;
  std::vector<Codec> codecs_;
  std::unique_ptr<io::Workers> workers_;
  std::unique_ptr<io::Workers> frame_workers_;
  KeyUse key_use_ = KeyUse::kRequired;
  std::shared_ptr<RecentWarnings> warned_;
  Progress progress_;
  std::optional<io::Duration> next_read_;  // When the limit allows the next read.
  io::Duration limit_end_{};
  bool on_credit_ = false;
  io::Duration cancel_grace_{};
  mutable std::optional<io::Duration> cancelled_;  // When that was first seen.
  uint64_t read_bytes_ = 0;
  uint64_t written_bytes_ = 0;
};

}  // namespace weft
