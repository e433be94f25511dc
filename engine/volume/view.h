#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "pool/commit/pool_writer.h"
#include "volume/node_numbers.h"

namespace weft::volume {

struct Owner {
  uint32_t uid = 0;
  uint32_t gid = 0;
};

// Whether this is a root directory that nothing has given an owner or a time.
bool IsUnowned(const catalog::Inode& inode);

// A node, and what it is read through. The references last until the view's next call.
struct Located {
  pool::OpenPool& pool;
  catalog::Tree& tree;
  catalog::Inode inode;
  uint64_t snapshot = 0;
  bool is_present = false;  // In the present tree of the latest generation, and so to be changed.
};

// A changing pool as numbered nodes: the present tree, and the snapshots under `.snapshots`.
//
// It follows what other writers commit. A pin holds back the space of deleted files, so only the
// latest generation is pinned, and an older one only for an open file that another writer has
// since removed or replaced. A node that is gone throws ESTALE.
class View {
 public:
  // How long a generation counts as the latest, unless a call says otherwise.
  static constexpr io::Duration kTrust = std::chrono::milliseconds(50);

  // `owner` is shown for a root directory that has none.
  View(pool::PoolWriter& writer, Owner owner);

  // Moves to the latest generation, unless this was the latest `trust` ago. Returns whether it did.
  bool Follow(io::Duration trust);

  // Saves Follow most of its looks at the disks. `heard_nothing` says that no commit has been made
  // since its last call. It is believed for kTrust.
  void SetWatch(std::function<bool()> heard_nothing) { heard_nothing_ = std::move(heard_nothing); }

  // For the writer's turns, and its commits.
  void BeginTurn(pool::LockedSurvey locked);
  void NoteCommit() { ++epoch_; }
  void NoteAbandonedTurn();

  // Between turns, with no file open. The next call pins again.
  void Unpin();
  bool is_pinned() const { return is_pinned_; }

  // Changes whenever shard files may have been removed.
  uint64_t epoch() const { return epoch_; }

  NodeNumbers& numbers() { return numbers_; }
  Owner owner() const { return owner_; }

  // Does not follow. Throws EROFS for the directory of snapshots, which has no inode.
  Located Locate(NodeId node);
  Entry Show(const catalog::Inode& inode, uint64_t snapshot, std::string_view name = {});

  Entry Stat(NodeId node);

  // Also takes "." and "..". A name is absent only if the very latest generation lacks it.
  std::optional<Entry> LookUp(NodeId directory, std::string_view name);
  void List(NodeId directory, std::string_view after,
            const std::function<bool(const Entry&)>& visit);

  std::optional<std::string> GetAttribute(NodeId node, std::string_view name);
  std::vector<std::string> ListAttributes(NodeId node);

  // Calls nest. A file that is `unlinked` has lost its last name to this writer.
  void Open(NodeId node) { ++open_[node].count; }
  void NoteUnlinked(NodeId node);
  void Close(NodeId node);
  bool has_open_files() const { return !open_.empty(); }

 private:
  class Generation {
   public:
    explicit Generation(pool::OpenPool& pool) : pool_(pool) {}
    std::optional<Located> Find(Address address, bool even_unlinked);
    void Forget() { snapshots_.clear(); }

   private:
    catalog::Tree* TreeOf(uint64_t snapshot);

    pool::OpenPool& pool_;
    std::map<uint64_t, std::unique_ptr<catalog::SnapshotTree>> snapshots_;
  };
  struct Retained {
    Retained(Context& context, pool::PinnedSurvey pinned) : pool(context, std::move(pinned)) {}
    pool::PoolReader pool;
    Generation generation{pool};
  };
  struct OpenFile {
    size_t count = 0;
    bool unlinked = false;
    std::shared_ptr<Retained> retained;  // If the latest generation no longer has it;
    Address address;                     // and where it is in that one.
  };

  void Move(const std::function<void()>& move);
  void Retain(const pool::PinnedSurvey& before, bool all);
  void WarnOfAbsentDisks();
  Located LocateDirectory(NodeId node);
  std::optional<Entry> FindChild(NodeId directory, std::string_view name);
  NodeId ParentOf(NodeId directory);
  Entry ShowSnapshot(const catalog::SnapshotRecord& record);

  pool::PoolWriter& writer_;
  Owner owner_;
  NodeNumbers numbers_;
  Generation latest_{writer_};
  std::unordered_map<NodeId, OpenFile> open_;
  std::function<bool()> heard_nothing_;
  std::string absent_disks_;
  io::Duration checked_;
  uint64_t epoch_ = 0;
  bool is_pinned_ = true;
};

}  // namespace weft::volume
