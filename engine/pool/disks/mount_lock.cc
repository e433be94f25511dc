#include "pool/disks/mount_lock.h"

#include "io/path.h"

namespace weft::pool {

bool MountLock::Extend(io::FileSystem& files, const Survey& survey) {
  for (const Disk& disk : survey.disks) {
    if (!disk.writable() || labels_.contains(disk.label->disk)) continue;
    const std::string path = io::Join(disk.path, kLabelFiles[0]);
    // NFS gives an exclusive lock only to a file that is open for writing. Elsewhere such a file
    // would keep the disk from being remounted read-only.
    for (const io::Access access : {io::Access::kRead, io::Access::kUpdate}) {
      const auto label = files.Open(path, {.access = access});
      const auto status =
          label.ok() ? files.TryLock(*label.value, io::Lock::kExclusive) : label.status;
      if (status.code == EWOULDBLOCK) return false;
      if (status.ok()) labels_[disk.label->disk] = label.value;
      if (status.code != EBADF) break;
    }
  }
  return true;
}

}  // namespace weft::pool
