// Turns the differences between inodes into changes by name.

#include <deque>
#include <map>
#include <set>
#include <tuple>
#include <vector>

#include "catalog/paths.h"
#include "catalog/tree_diff.h"
#include "io/path.h"
#include "pool/state/pool_reader.h"
#include "replica/operations.h"
#include "volume/snapshots.h"

namespace weft::replica {
namespace {

using catalog::Child;
using catalog::Inode;
using catalog::InodeId;
using catalog::Serial;

// One directory's names in order. It is empty for no directory.
class Listing {
 public:
  Listing(catalog::Tree& tree, std::optional<InodeId> directory, std::string path)
      : tree_(&tree),
        directory_(directory.value_or(InodeId{})),
        path_(std::move(path)),
        has_all_(!directory) {}

  InodeId directory() const { return directory_; }
  std::string PathOf(const Child& child) const { return io::Join(path_, child.name); }

  // Null past the end.
  const Child* Peek() {
    constexpr size_t kNamesAtOnce = 1024;
    if (ahead_.empty() && !has_all_) {
      tree_->List(directory_, last_, [&](const Child& child) {
        ahead_.push_back(child);
        return ahead_.size() < kNamesAtOnce;
      });
      has_all_ = ahead_.size() < kNamesAtOnce;
      if (!has_all_) last_ = ahead_.back().name;
    }
    return ahead_.empty() ? nullptr : &ahead_.front();
  }

  Child Take() {
    Child child = std::move(ahead_.front());
    ahead_.pop_front();
    return child;
  }

 private:
  catalog::Tree* tree_;
  InodeId directory_;
  std::string path_;
  bool has_all_;
  std::string last_;
  std::deque<Child> ahead_;
};

// Walks both trees side by side, through those directories only that have a change below them. An
// inode that has lost one name and gained another was renamed. Else it goes by the names, so a file
// that another has replaced was modified.
class ChangeWalk {
 public:
  ChangeWalk(Context& context, catalog::TreeDiff& diff,
             const std::function<bool(const Change&)>& visit)
      : context_(context), diff_(diff), visit_(visit) {}

  void Run() {
    FindChanges();
    Compare({catalog::kRootInode, ""}, {catalog::kRootInode, ""});
    while (!levels_.empty() && goes_on_) Step();
  }

 private:
  using Slot = std::pair<InodeId, std::string>;  // A directory, and a name in it.

  struct Named {
    InodeId inode{};
    std::string path;
  };

  struct Level {
    Listing before;
    Listing after;
  };

  void MarkWayTo(const Inode& inode) {
    for (InodeId directory : after_.Parents(inode)) {
      while (!entered_.Has(Serial(directory))) {
        entered_.Add(Serial(directory));
        directory = after_.Get(directory).parent;
      }
    }
  }

  void FindChanges() {
    std::multimap<InodeId, Slot> lost;
    std::vector<std::pair<InodeId, Slot>> gained;
    diff_.ForEachInode([&](const catalog::InodeDifference& inode) {
      context_.CheckCancelled();
      if (inode.before && inode.after) {
        changed_.Add(Serial(inode.id));
        MarkWayTo(*inode.after);
      }
      diff_.ForEachName(inode,
                        [&](const std::optional<Child>& before, const std::optional<Child>& after) {
                          relisted_.Add(Serial(inode.id));
                          if (before && diff_.after().Find(before->inode))
                            lost.emplace(before->inode, Slot(inode.id, before->name));
                          if (after && diff_.before().Find(after->inode))
                            gained.emplace_back(after->inode, Slot(inode.id, after->name));
                        });
    });
    std::set<InodeId> old_directories;
    for (auto& [inode, slot] : gained) {
      const auto old = lost.lower_bound(inode);
      if (old == lost.end() || old->first != inode) continue;
      old_directories.insert(old->second.first);
      renamed_away_.insert(old->second);
      renamed_from_.emplace(std::move(slot), std::move(old->second));
      lost.erase(old);
    }
    catalog::ForEachName(before_, old_directories, [&](InodeId directory, const std::string& path) {
      old_paths_[directory] = path;
    });
  }

  void Tell(ChangeKind kind, const std::string& path, EntryType type, std::string old_path = {}) {
    goes_on_ = goes_on_ && visit_({kind, path.empty() ? "/" : path, type, std::move(old_path)});
  }

  void Enter(const std::optional<Named>& before, const std::optional<Named>& after) {
    const auto list = [](catalog::Tree& tree, const std::optional<Named>& directory) {
      return directory ? Listing(tree, directory->inode, directory->path) : Listing(tree, {}, {});
    };
    levels_.push_back({list(before_, before), list(after_, after)});
  }

  // A directory's mtime follows its names, whose changes are told anyway.
  void Compare(const Named& before, const Named& after) {
    const bool is_same = before.inode == after.inode;
    const bool has_new_names = !is_same || relisted_.Has(Serial(after.inode));
    if (is_same && !changed_.Has(Serial(after.inode))) {
      if (entered_.Has(Serial(after.inode))) Enter(before, after);
      return;
    }
    const Inode was = before_.Get(before.inode);
    const Inode is = after_.Get(after.inode);
    const auto content = [](const Inode& one) {
      return std::tie(one.content_id, one.size, one.target, one.device);
    };
    const auto access = [](const Inode& one) { return std::tie(one.mode, one.uid, one.gid); };
    if (content(was) != content(is)) {
      Tell(ChangeKind::kModified, after.path, is.type);
    } else if (access(was) != access(is) || before_.Attributes(was) != after_.Attributes(is) ||
               (was.mtime != is.mtime && !(is.is_directory() && has_new_names))) {
      Tell(ChangeKind::kMetadata, after.path, is.type);
    }
    if (is.is_directory() && (has_new_names || entered_.Has(Serial(after.inode))))
      Enter(before, after);
  }

  void Step() {
    context_.CheckCancelled();
    Level& level = levels_.back();
    const Child* next_old = level.before.Peek();
    const Child* next_new = level.after.Peek();
    if (next_old == nullptr && next_new == nullptr) return levels_.pop_back();
    const int order = next_old == nullptr   ? 1
                      : next_new == nullptr ? -1
                                            : next_old->name.compare(next_new->name);
    const std::optional<Child> was = order <= 0 ? std::optional(level.before.Take()) : std::nullopt;
    const std::optional<Child> is = order >= 0 ? std::optional(level.after.Take()) : std::nullopt;
    const bool stays = was && is && was->inode == is->inode;
    if (stays && !changed_.Has(Serial(is->inode)) && !entered_.Has(Serial(is->inode))) return;

    std::optional<Named> before;
    std::optional<Named> after;
    if (was && (stays || !renamed_away_.contains({level.before.directory(), was->name}))) {
      before = {was->inode, level.before.PathOf(*was)};
    }
    if (is) after = {is->inode, level.after.PathOf(*is)};
    const auto rename = is && !stays ? renamed_from_.find({level.after.directory(), is->name})
                                     : renamed_from_.end();
    const bool is_renamed = rename != renamed_from_.end();
    if (before && after && !is_renamed && was->type == is->type) return Compare(*before, *after);

    if (before) Tell(ChangeKind::kRemoved, before->path, was->type);
    if (is_renamed) {
      const Named old{is->inode, io::Join(old_paths_[rename->second.first], rename->second.second)};
      Tell(ChangeKind::kRenamed, after->path, is->type, old.path);
      Compare(old, *after);
    } else if (after) {
      Tell(ChangeKind::kAdded, after->path, is->type);
      if (is->type == EntryType::kDirectory) Enter({}, after);
    }
    if (before && was->type == EntryType::kDirectory) Enter(before, {});
  }

  Context& context_;
  catalog::TreeDiff& diff_;
  const std::function<bool(const Change&)>& visit_;
  catalog::Tree& before_ = diff_.before().tree();
  catalog::Tree& after_ = diff_.after().tree();

  base::NumberSet changed_;   // Inodes that both trees have.
  base::NumberSet entered_;   // The directories above those.
  base::NumberSet relisted_;  // Directories whose names differ.
  std::set<Slot> renamed_away_;
  std::map<Slot, Slot> renamed_from_;
  std::map<InodeId, std::string> old_paths_;  // Of the directories that those names were in.

  std::vector<Level> levels_;
  bool goes_on_ = true;
};

}  // namespace

void Diff(Context& context, const std::string& pool_file, std::string_view old_snapshot,
          std::string_view new_snapshot, const std::function<bool(const Change&)>& visit) {
  pool::PoolReader pool(context, pool::Pin(context, pool_file, pool::Await::kEnough));
  pool.WarnIfUnproven();
  catalog::SnapshotTree before(pool.store(), volume::GetSnapshot(pool, old_snapshot));
  const volume::ChosenTree after(pool, new_snapshot);
  catalog::TreeDiff diff(before.stack(), after.stack());
  ChangeWalk(context, diff, visit).Run();
}

}  // namespace weft::replica
