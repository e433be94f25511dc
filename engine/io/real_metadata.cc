#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "io/path.h"
#include "io/real_file.h"
#include "io/real_file_system.h"

namespace weft::io {
namespace {

// No file has a NUL in its path, and the part before the NUL may name another.
const char* SystemPath(const std::string& path) {
  return path.find('\0') == std::string::npos ? path.c_str() : "";
}

// Makes a call that gives a negative number on failure, again if a signal interrupts it.
template <typename SystemCall>
Status Attempt(const SystemCall& call) {
  while (call() < 0) {
    if (errno != EINTR) return {errno};
  }
  return {};
}

FileInfo ToFileInfo(const struct stat& info) {
  const FileType type = S_ISREG(info.st_mode)   ? FileType::kFile
                        : S_ISDIR(info.st_mode) ? FileType::kDirectory
                        : S_ISLNK(info.st_mode) ? FileType::kSymlink
                                                : FileType::kOther;
  const Timestamp mtime{info.st_mtim.tv_sec, static_cast<uint32_t>(info.st_mtim.tv_nsec)};
  return {type,
          static_cast<uint64_t>(info.st_size),
          {info.st_dev, info.st_ino},
          {info.st_mode & ALLPERMS, info.st_uid, info.st_gid, mtime}};
}

int OpenFlags(const OpenOptions& options) {
  const int flags = O_CLOEXEC | O_NOCTTY | (options.links == Links::kKeep ? O_NOFOLLOW : 0);
  if (options.access == Access::kCreate) return flags | O_WRONLY | O_CREAT | O_EXCL;
  if (options.access == Access::kUpdate) return flags | O_RDWR | O_NONBLOCK;
  return flags | O_RDONLY | (options.access == Access::kDirectory ? O_DIRECTORY : O_NONBLOCK);
}

// ENOSPC is also what a file system says when it has room, and no inode for a new name.
Status NameLack(Status status, const std::string& path) {
  struct statvfs info {};
  const bool no_inodes = status.code == ENOSPC && statvfs(Parent(path).c_str(), &info) == 0 &&
                         info.f_files != 0 && info.f_favail == 0 && info.f_bavail != 0;
  return no_inodes ? Status{kNoInodes} : status;
}

// Running out of descriptors says nothing about a disk, so it must not be worked around as a fault.
Status FaultOfPath(Status status, const std::string& path) {
  if (status.code != EMFILE && status.code != ENFILE) return status;
  throw Error(ErrorCode::kLimit, path + ": " + status.Message() + "; raise `ulimit -n`");
}

}  // namespace

Result<FileRef> RealFileSystem::Open(const std::string& path, const OpenOptions& options) {
  int descriptor = -1;
  const Status status = Attempt(
      [&] { return descriptor = open(SystemPath(path), OpenFlags(options), options.mode); });
  if (!status.ok()) return {FaultOfPath(NameLack(status, path), path)};
  return {{}, std::make_shared<RealFile>(descriptor, options)};
}

void RealFileSystem::Preallocate(File& file, uint64_t bytes) {
  RealFile::Of(file).Preallocate(bytes);
}

Status RealFileSystem::Resize(File& file, uint64_t bytes) {
  const int descriptor = RealFile::Of(file).descriptor();
  return Attempt([&] { return ftruncate(descriptor, static_cast<off_t>(bytes)); });
}

Status RealFileSystem::TryLock(File& file, Lock lock) {
  const int kind = lock == Lock::kShared ? LOCK_SH : LOCK_EX;
  return Attempt([&] { return flock(RealFile::Of(file).descriptor(), kind | LOCK_NB); });
}

Result<FileInfo> RealFileSystem::Stat(File& file) {
  struct stat info {};
  const Status status = Attempt([&] { return fstat(RealFile::Of(file).descriptor(), &info); });
  return {status, ToFileInfo(info)};
}

Result<FileInfo> RealFileSystem::Stat(const std::string& path, Links links) {
  struct stat info {};
  const int flags = links == Links::kKeep ? AT_SYMLINK_NOFOLLOW : 0;
  const Status status = Attempt([&] { return fstatat(AT_FDCWD, SystemPath(path), &info, flags); });
  return {status, ToFileInfo(info)};
}

Result<std::string> RealFileSystem::RealPath(const std::string& path) {
  std::array<char, PATH_MAX> real{};
  if (realpath(SystemPath(path), real.data()) == nullptr) return {{errno}};
  return {{}, real.data()};
}

Status RealFileSystem::List(const std::string& directory,
                            const std::function<void(std::string_view)>& visit) {
  const std::unique_ptr<DIR, int (*)(DIR*)> stream(opendir(SystemPath(directory)), closedir);
  if (!stream) return FaultOfPath({errno}, directory);
  while (true) {
    errno = 0;
    const dirent* entry = readdir(stream.get());
    if (entry == nullptr) return {errno};
    if (progress_ != nullptr) progress_->fetch_add(1, std::memory_order_relaxed);
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") visit(name);
  }
}

std::vector<Status> RealFileSystem::Ask(std::vector<Question> questions) {
  for (const Question& question : questions) question.ask(*this);
  return std::vector<Status>(questions.size());
}

Status RealFileSystem::MakeDirectory(const std::string& path, uint32_t mode) {
  return NameLack(Attempt([&] { return mkdir(SystemPath(path), mode); }), path);
}

Status RealFileSystem::MakeSymlink(const std::string& path, const std::string& target) {
  return Attempt([&] { return symlink(SystemPath(target), SystemPath(path)); });
}

Result<std::string> RealFileSystem::ReadSymlink(const std::string& path) {
  std::array<char, PATH_MAX> target{};
  const ssize_t bytes = readlink(SystemPath(path), target.data(), target.size());
  if (bytes < 0) return {{errno}};
  if (bytes == PATH_MAX) return {{ENAMETOOLONG}};
  return {{}, std::string(target.data(), static_cast<size_t>(bytes))};
}

Status RealFileSystem::Rename(const std::string& from, const std::string& to, Existing existing) {
  if (existing == Existing::kKeep) {
    const Status status = Attempt([&] {
      return renameat2(AT_FDCWD, SystemPath(from), AT_FDCWD, SystemPath(to), RENAME_NOREPLACE);
    });
    if (status.code != EINVAL && status.code != ENOSYS) return status;
    // NFS and many FUSE file systems do not know the flag.
    const Status there = Stat(to, Links::kKeep).status;
    if (!there.absent()) return there.ok() ? Status{EEXIST} : there;
  }
  return Attempt([&] { return rename(SystemPath(from), SystemPath(to)); });
}

Status RealFileSystem::Remove(const std::string& path) {
  return Attempt([&] { return remove(SystemPath(path)); });
}

Status RealFileSystem::SetAttributes(const std::string& path, const Attributes& attributes) {
  const Result<FileInfo> info = Stat(path, Links::kKeep);
  if (!info.ok()) return info.status;
  const char* name = SystemPath(path);
  const Attributes& before = info.value.attributes;
  const bool other_owner = before.uid != attributes.uid || before.gid != attributes.gid;
  uint32_t mode = attributes.mode;
  // The owner comes first, because a change of owner clears the set-id bits. The number -1 would
  // succeed and change nothing.
  if (other_owner && (attributes.uid == UINT32_MAX || attributes.gid == UINT32_MAX ||
                      lchown(name, attributes.uid, attributes.gid) != 0)) {
    mode &= ~uint32_t{S_ISUID | S_ISGID};
  }
  Status status;
  if (info.value.type != FileType::kSymlink && (other_owner || mode != before.mode)) {
    status = Attempt([&] { return chmod(name, mode); });
  }
  const std::array<timespec, 2> times = {
      {{0, UTIME_OMIT}, {attributes.mtime.seconds, attributes.mtime.nanoseconds}}};
  const Status timed =
      Attempt([&] { return utimensat(AT_FDCWD, name, times.data(), AT_SYMLINK_NOFOLLOW); });
  return status.ok() ? timed : status;
}

}  // namespace weft::io
