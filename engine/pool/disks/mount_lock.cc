#include "pool/disks/mount_lock.h"

#include "io/calls.h"
#include "io/path.h"

namespace weft::pool {
namespace {

// NFS gives an exclusive lock only to a file that is open for writing. Elsewhere, such a file would
// keep the disk from being remounted read-only.
io::Result<io::FileRef> LockLabel(io::FileSystem& files, const std::string& disk) {
  io::Result<io::FileRef> label;
  for (const io::Access access : {io::Access::kRead, io::Access::kUpdate}) {
    label = files.Open(io::Join(disk, kLabelFiles[0]), {.access = access});
    if (label.ok()) label.status = files.TryLock(*label.value, io::Lock::kExclusive);
    if (label.status.code != EBADF) break;
  }
  return label.ok() ? label : io::Result<io::FileRef>{label.status};
}

}  // namespace

bool MountLock::Take(io::FileSystem& files, const Survey& survey) {
  const std::lock_guard lock(mutex_);
  std::map<catalog::DiskId, io::FileRef> labels;
  std::vector<catalog::DiskId> ids;
  std::vector<std::string> paths;
  for (const Disk& disk : survey.disks) {
    if (!disk.present) continue;
    if (const auto held = labels_.find(disk.label->disk); held != labels_.end()) {
      labels.insert(*held);
    } else if (disk.writable()) {
      ids.push_back(disk.label->disk);
      paths.push_back(disk.path);
    }
  }
  auto answers = io::AskEach(files, paths, &LockLabel);
  bool is_free = true;
  for (size_t i = 0; i < ids.size(); ++i) {
    auto& [status, label] = answers[i].value;
    is_free = is_free && status.code != EWOULDBLOCK;
    if (label) labels[ids[i]] = files.Share(std::move(label));
  }
  if (is_free) labels_ = std::move(labels);
  return is_free;
}

void MountLock::Release() {
  const std::lock_guard lock(mutex_);
  labels_.clear();
}

}  // namespace weft::pool
