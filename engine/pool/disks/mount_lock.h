#pragma once

#include <map>

#include "pool/disks/survey.h"

namespace weft::pool {

// The kernel keeps sizes, pages and locks for each mount, so two writable mounts of one pool would
// overwrite each other's appends. The one that may exist locks the label of every disk.
class MountLock {
 public:
  // Locks the disks that it has not locked yet, and passes over those that fail. Returns false if
  // another mount holds any.
  bool Extend(io::FileSystem& files, const Survey& survey);

 private:
  std::map<catalog::DiskId, io::FileRef> labels_;
};

}  // namespace weft::pool
