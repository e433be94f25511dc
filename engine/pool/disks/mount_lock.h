#pragma once

#include <map>
#include <mutex>

#include "pool/disks/survey.h"

namespace weft::pool {

// The kernel keeps sizes, pages and locks for each mount, so two writable mounts of one pool would
// overwrite each other's appends. The one that may exist locks the label of every disk. Any thread
// may call it.
class MountLock {
 public:
  // Locks the disks that are here, and lets go of the others. It passes over those that fail.
  // Returns false, and holds nothing new, if another mount holds any.
  bool Take(io::FileSystem& files, const Survey& survey);
  void Release();

 private:
  std::mutex mutex_;
  std::map<catalog::DiskId, io::FileRef> labels_;
};

}  // namespace weft::pool
