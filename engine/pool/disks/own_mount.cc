#include "pool/disks/own_mount.h"

#include "io/user_files.h"
#include "pool/disks/pool_file.h"

namespace weft::pool {

std::optional<OwnMount> FindOwnMount(io::FileSystem& files, const catalog::PoolId& pool,
                                     uint64_t device) {
  const std::optional<io::PoolMount> mount = files.user_files().FindPoolMount(device);
  if (!mount) return std::nullopt;
  const OwnMount uncertain{.is_writable = mount->is_writable};
  if (!mount->source.starts_with('/')) return uncertain;
  try {
    if (ReadPoolFile(files, mount->source).id != pool) return std::nullopt;
  } catch (const Error&) {
    return uncertain;
  }
  return OwnMount{.is_certain = true, .is_writable = mount->is_writable};
}

}  // namespace weft::pool
