#pragma once

#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "io/disk_set.h"
#include "live/host.h"
#include "live/intake.h"
#include "live/lanes.h"
#include "live/removed_file.h"
#include "live/tidier.h"
#include "pool/disks/mount_lock.h"
#include "volume/file_tree.h"

namespace weft::live {

using Lock = std::unique_lock<std::mutex>;

struct Owner {
  uint32_t uid = 0;
  uint32_t gid = 0;
};

// A node that is open, or that has lost its last name and is still in use.
struct OpenFile {
  size_t opens = 0;
  bool kept = false;                       // Until it is forgotten.
  std::optional<catalog::InodeId> orphan;  // If it has no name, by this mount's doing.
  bool linkable = false;                   // It has never had one.
  uint64_t last_change = 0;                // A value of Shared::changes.
  uint64_t reduced_commits = 0;            // Commits of its changes that lack protection.
  bool lost = false;                       // Changes to it were not saved.
  InstantRef fallback;                     // The last one that had it, if the latest may not.
  bool is_gone = false;                    // The latest lacks it.
  std::shared_ptr<RemovedFile> removed;    // Takes the place of the fallback.
};

// What edits the tree, for one turn. It holds the changes that no commit has taken yet.
struct Editor {
  Editor(const LaneSetup& setup, const Instant& instant, const volume::FileTreeOptions& options,
         Intake::Rooms rooms);

  Lane lane;
  pool::Reaper reaper;
  volume::FileTree files;
  Intake intake;
  catalog::SegmentTable::UsageChanges usage;
  catalog::SegmentTable::UsageChanges unlogged_usage;
  std::set<Tidier::Window> small_writes;
  uint64_t max_change_bytes = 0;
};

enum class Phase : uint8_t {
  kNoTurn,
  kEditing,
  kClosed,  // It has the turn, and edits wait: it is beginning, tidying or ending.
};

// What the callers of a mount and its upkeep share.
//
// Invariants:
// - Without the turn, everything is durable. A change that has been accepted becomes so, or else
//   the mount has failed: it is then read-only for good, and says so at each sync.
// - Only the upkeep writes to the disks, and one commit or record is in flight at most.
// - No disk is called under `mutex`, which is all that a read takes. Under `edit_mutex`, which is
//   taken first, the only I/O is to read pages of the catalog that are not cached.
struct Shared {
  Shared(Host& its_host, Context& upkeep, std::string its_pool_file, VolumeOptions its_options,
         Owner its_owner);

  io::Duration Now() const { return clock.Now(); }

  // These need `mutex`.

  // Why changes cannot be accepted, as far as the disks were last seen. Those that add no name and
  // no data go on for as long as the catalog can be written.
  std::optional<std::string> Obstacle(bool adds) const;

  // Gives the instant that it replaces. Drop that without the lock, as it may close files.
  [[nodiscard]] InstantRef Replace(Instant next);

  // Takes the node out of the table if nothing uses it, and has an orphan erased.
  void ReleaseIfUnused(NodeId node);
  void NoteUse();

  // These need both locks. The second makes what the editor has done the latest instant.
  void QueueParcels();
  [[nodiscard]] InstantRef PublishEdits();

  // --- These never change, or have locks of their own ---

  Host& host;
  io::FileSystem& clock;
  const std::string pool_file;
  const VolumeOptions options;
  const Owner owner;
  catalog::PoolId pool_id{};
  const std::shared_ptr<io::DiskSet> disk_set = std::make_shared<io::DiskSet>();
  const LaneSetup setup;
  Lanes name_lanes;  // So that a call about names never waits for a read of data.
  Lanes data_lanes;
  pool::MountLock mount_lock;

  // --- Under `edit_mutex` ---

  std::mutex edit_mutex;
  std::unique_ptr<Editor> editor;

  // --- Under `mutex` ---

  std::mutex mutex;
  VolumeMode mode;
  Phase phase = Phase::kNoTurn;
  bool stopping = false;
  bool upkeep_sleeps = false;
  io::Duration last_use{};

  // The latest instant is null while the mount is idle. The others outlast it.
  InstantRef instant;
  uint64_t serial = 0;
  NodeNumbers numbers;
  std::pair<catalog::CommitRef, uint64_t> commit;  // With the records of its log that were read.
  std::string absent_disks;

  // When the disks last showed that the generation is the latest.
  std::optional<io::Duration> checked;
  io::Duration heard{};
  bool listening = false;

  // What other writers have left for the upkeep.
  bool has_news = false;
  bool has_gone_files = false;
  bool has_unswept = false;

  std::unordered_map<NodeId, OpenFile> open_files;
  size_t opens = 0;
  std::vector<catalog::InodeId> released;  // Orphans to erase.
  std::vector<NodeId> closed_writers;      // For the intake.

  // Counts of the changes that were accepted, that a commit or the log has taken, and that are
  // durable.
  uint64_t changes = 0;
  uint64_t sealed_changes = 0;
  uint64_t committed_changes = 0;
  io::Duration first_unsealed_change{};
  io::Duration last_change{};
  bool has_unsealed = false;  // Also what the upkeep has changed.
  bool batch_is_full = false;
  bool long_write = false;  // The intake has bytes that no file has yet, so nothing may be sealed.
  std::deque<Parcel> parcels;
  uint64_t queued_bytes = 0;
  uint64_t uncommitted_bytes = 0;

  size_t waiting_edits = 0;
  size_t syncs = 0;           // Callers that wait for the next commit to begin,
  io::Duration first_sync{};  // and since when.

  // Why the last attempt to take the turn failed, and how many have.
  uint64_t failed_turns = 0;
  std::string turn_failure;
  std::optional<ErrorCode> turn_failure_code;  // None for an obstacle.

  // An attempt to free space that failed.
  struct Full {
    io::Duration time{};
    uint64_t changes = 0;
  };
  bool room_is_wanted = false;
  std::optional<Full> full;

  std::optional<std::string> failure;

  // Why a commit lacks protection. It lasts until a caller has been told, and the disks are back.
  std::optional<std::string> reduced_protection;
  bool reduced_protection_was_told = false;
  std::string last_obstacle;

  std::set<segment::SegmentId> flawed;
  std::map<segment::SegmentId, io::Duration> repaired;  // Lately.
};

}  // namespace weft::live
