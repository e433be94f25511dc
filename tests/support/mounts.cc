#include "tests/support/mounts.h"

#include <sched.h>
#include <sys/mount.h>

#include <string>

namespace weft::test {
namespace {

void Mount(const char* source, const std::filesystem::path& point, const char* type,
           unsigned long flags, const std::string& options = "") {
  if (mount(source, point.c_str(), type, flags, options.c_str()) == 0) return;
  throw std::system_error(errno, std::generic_category(), "mount " + point.string());
}

}  // namespace

Mounts::Mounts()
    : are_allowed_(unshare(CLONE_NEWNS) == 0 &&
                   mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0) {}

Mounts::~Mounts() {
  for (; !points_.empty(); points_.pop_back()) umount2(points_.back().c_str(), MNT_DETACH);
}

void Mounts::AddTmpfs(const std::filesystem::path& folder, uint64_t bytes) {
  std::filesystem::create_directories(folder);
  Mount("tmpfs", folder, "tmpfs", 0, "size=" + std::to_string(bytes));
  points_.push_back(folder);
}

void Mounts::MakeReadOnly(const std::filesystem::path& folder) {
  Mount(folder.c_str(), folder, nullptr, MS_BIND);
  points_.push_back(folder);
  Mount(nullptr, folder, nullptr, MS_REMOUNT | MS_BIND | MS_RDONLY);
}

}  // namespace weft::test
