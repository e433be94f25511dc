#pragma once

#include <optional>
#include <string>
#include <vector>

#include "transfer/target_tree.h"

namespace weft::transfer {

// A file on its way into the pool. Its name shows nothing of it until it is whole: if a commit
// comes before that, its bytes belong to an orphan.
class Upload {
 public:
  explicit Upload(PutSession& session) : session_(&session) {}

  // For the packer to add to.
  std::vector<FileExtent>& extents() { return extents_; }

  // Gives those extents to the orphan, which it makes if there is none.
  void Save(const std::string& resume_key = {});

  // Goes on with an orphan that the put has adopted.
  void Continue(const Inode& orphan);

  // Saves, and gives the orphan its whole size. Both throw if another writer has erased any of it.
  Inode Complete(uint64_t size);

  // Replaces what has the name. If this throws NameConflict, only Discard may follow.
  InodeId Publish(TargetTree& targets, const Target& target, const Metadata& metadata);
  void Discard();

 private:
  PutSession* session_;
  std::vector<FileExtent> extents_;
  std::optional<InodeId> orphan_;
  uint64_t saved_bytes_ = 0;
};

}  // namespace weft::transfer
