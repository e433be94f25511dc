#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "pool/commit/pool_writer.h"

namespace weft::pool {

// Erases orphans and all that is below them, a bounded amount at a time, so that the catalog may be
// committed and the turn handed over between any two steps.
class Reaper {
 public:
  // It is left alone if it has changed hands by the time it is reached.
  void Add(const catalog::Orphan& orphan) { pending_.push_back({orphan}); }

  struct Kinds {
    bool resumable = false;  // Files that a later command could go on with.
    bool directories = true;
  };

  // Adds the orphans whose owners have ended, or some of them if there are many.
  void AddAbandoned(PoolWriter& writer, Kinds kinds);

  // Erases about a thousand records.
  void Step(OpenPool& pool);
  bool done() const { return pending_.empty(); }
  bool Has(catalog::InodeId inode) const;

  // The names that were found in directories, other than directories; and those files' sizes.
  uint64_t files() const { return files_; }
  uint64_t bytes() const { return bytes_; }

 private:
  struct Pending {
    catalog::Orphan orphan;
    std::string after;    // Up to here, names
    uint64_t offset = 0;  // and extents are gone.
  };

  bool EmptyDirectory(catalog::TreeEditor& editor, catalog::Inode& directory, Pending& pending,
                      size_t& budget);
  static bool EmptyFile(catalog::TreeEditor& editor, catalog::Inode& file, Pending& pending,
                        size_t& budget);

  std::vector<Pending> pending_;
  uint64_t files_ = 0;
  uint64_t bytes_ = 0;
};

// Erases an inode that has just lost its last name, if that is quick. Else puts it, and returns
// false: it has to become an orphan.
bool EraseIfSmall(catalog::TreeEditor& editor, catalog::Inode& inode);

// Erases every abandoned orphan, committing and yielding on the way, but not at the end.
void ReapAbandoned(PoolWriter& writer);

}  // namespace weft::pool
