#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "volume/tree_writer.h"
#include "weft/options.h"

namespace weft::transfer {

using catalog::FileExtent;
using catalog::Inode;
using catalog::InodeId;

// One put's hold on its pool: its turns, its commits and its report. A dry run never has the turn,
// and must not change the tree.
class PutSession {
 public:
  // Runs `work`, and commits. After a failure it frees what cannot be resumed.
  static TransferReport Run(Context& context, const std::string& pool_file,
                            const PutOptions& options,
                            const std::function<void(PutSession&)>& work);

  PutSession(Context& context, const std::string& pool_file, const PutOptions& options);

  Context& context() { return writer_.context(); }
  io::UserFiles& user_files() { return writer_.files().user_files(); }
  pool::PoolWriter& writer() { return writer_; }
  volume::TreeWriter& tree_writer() { return *tree_writer_; }
  catalog::Tree& tree() { return writer_.tree(); }
  const PutOptions& options() const { return options_; }
  TransferReport& report() { return report_; }

  // Comes after the checks, and before the first change. Throws if too few disks can be written.
  void Begin();

  // Rises whenever another writer may have changed the pool.
  uint64_t epoch() const { return epoch_; }

  // `gather` gives every byte in the packer to an inode. It runs before each commit but the last.
  void BeforeCommits(std::function<void()> gather) { gather_ = std::move(gather); }

  // Commits, and lets another writer have a turn, if it is time to.
  void Step();

  // For a wait of any length. Between the two, the tree may not be used.
  void Rest();
  void Resume();

  // May commit, as Step does: in a full pool, it first drops what interrupted puts have left.
  pool::Packer& PackerWithRoom();

  // Counts and announces what has happened to a name.
  void Stored(std::string_view name, uint64_t bytes);
  void Removed(std::string_view name);
  void Fail(std::string_view message);

 private:
  void Gather();
  void NoteCommit();
  TransferReport Finish();

  const PutOptions& options_;
  pool::PoolWriter writer_;
  std::optional<volume::TreeWriter> tree_writer_;
  TransferReport report_;
  std::function<void()> gather_;
  uint64_t epoch_ = 1;
  uint64_t committed_files_ = 0;
  bool may_have_orphans_ = false;  // In a commit.
  bool has_dropped_leftovers_ = false;
};

}  // namespace weft::transfer
