#include "pool/disks/own_mount.h"

#include <fmt/format.h>

#include "io/user_files.h"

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

std::optional<OwnMount> FindOwnMount(io::FileSystem& files, const catalog::PoolId& pool,
                                     const std::string& path) {
  const auto info = files.Stat(path, io::Links::kFollow);
  return info.ok() ? FindOwnMount(files, pool, info.value.identity.device) : std::nullopt;
}

void RefusePoolFileInOwnMount(io::FileSystem& files, const PoolFile& file) {
  const auto mount = FindOwnMount(files, file.id, file.path);
  if (!mount || !mount->is_certain || !mount->is_writable) return;
  throw Error(ErrorCode::kRefused,
              fmt::format("{} is in a writable mount of its own pool; use a pool file outside it",
                          file.path));
}

}  // namespace weft::pool
