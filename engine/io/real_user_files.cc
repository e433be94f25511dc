#include <fcntl.h>
#include <fmt/format.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <sstream>

#include "io/real_file.h"
#include "io/thread_lookahead.h"
#include "io/thread_watchdog.h"
#include "io/user_files.h"

namespace weft::io {
namespace {

constexpr std::array<std::pair<EntryType, mode_t>, 7> kTypeBits = {
    {{EntryType::kFile, S_IFREG},
     {EntryType::kDirectory, S_IFDIR},
     {EntryType::kSymlink, S_IFLNK},
     {EntryType::kFifo, S_IFIFO},
     {EntryType::kSocket, S_IFSOCK},
     {EntryType::kBlock, S_IFBLK},
     {EntryType::kCharacter, S_IFCHR}}};

// The part of a path before a NUL may name another file.
const char* WholePath(const std::string& path) {
  return path.find('\0') == std::string::npos ? path.c_str() : "";
}

template <typename SystemCall>
Result<size_t> Uninterrupted(const SystemCall& call) {
  while (true) {
    const auto result = call();
    if (result >= 0) return {{}, static_cast<size_t>(result)};
    if (errno != EINTR) return {{errno}};
  }
}

// Picks among the three forms of a system call.
template <typename OnFile, typename OnPath, typename... Arguments>
Result<size_t> CallOn(const Subject& subject, OnFile on_file, OnPath following, OnPath keeping,
                      Arguments... arguments) {
  return Uninterrupted([&] {
    if (subject.file != nullptr) {
      return on_file(RealFile::Of(*subject.file).descriptor(), arguments...);
    }
    return (subject.links == Links::kFollow ? following : keeping)(WholePath(subject.path),
                                                                   arguments...);
  });
}

// For a call that fills a buffer, and gives the size that it needs when it gets none.
template <typename Fill>
Result<std::string> FetchSized(const Fill& fill) {
  while (true) {
    const Result<size_t> needed = fill(nullptr, 0);
    if (!needed.ok() || needed.value == 0) return {needed.status};
    std::string bytes(needed.value, '\0');
    const Result<size_t> filled = fill(bytes.data(), bytes.size());
    bytes.resize(filled.value);
    if (filled.status.code != ERANGE) return {filled.status, std::move(bytes)};
  }
}

// The mount table writes some bytes as a backslash and three octal digits.
std::string UnescapeMountField(std::string field) {
  for (size_t at = 0; (at = field.find('\\', at)) != std::string::npos && at + 3 < field.size();
       ++at) {
    const auto byte = static_cast<char>(std::strtol(field.substr(at + 1, 3).c_str(), nullptr, 8));
    field.replace(at, 4, 1, byte);
  }
  return field;
}

class SystemUserFiles final : public UserFiles {
 public:
  Result<Details> Describe(const Subject& subject) override {
    struct stat info {};
    const Status status = CallOn(subject, fstat, stat, lstat, &info).status;
    if (!status.ok()) return {status};
    const auto* type = std::ranges::find_if(
        kTypeBits, [&](const auto& pair) { return pair.second == (info.st_mode & S_IFMT); });
    if (type == kTypeBits.end()) return {{EOPNOTSUPP}};
    const auto time = [](timespec given) {
      return Timestamp{given.tv_sec, static_cast<uint32_t>(given.tv_nsec)};
    };
    return {{},
            {.type = type->first,
             .size = static_cast<uint64_t>(info.st_size),
             .allocated_bytes = static_cast<uint64_t>(info.st_blocks) * 512,
             .links = info.st_nlink,
             .device = info.st_rdev,
             .identity = {info.st_dev, info.st_ino},
             .attributes = {info.st_mode & ALLPERMS, info.st_uid, info.st_gid, time(info.st_mtim)},
             .ctime = time(info.st_ctim)}};
  }

  ByteRange FindData(File& file, ByteRange range) override {
    const int descriptor = RealFile::Of(file).descriptor();
    const off_t data = lseek(descriptor, static_cast<off_t>(range.offset), SEEK_DATA);
    if (data < 0) return errno == ENXIO ? ByteRange{range.end(), 0} : range;
    const off_t hole = lseek(descriptor, data, SEEK_HOLE);
    if (hole <= data || static_cast<uint64_t>(data) < range.offset) return range;
    const uint64_t start = std::min(static_cast<uint64_t>(data), range.end());
    return {start, std::min(static_cast<uint64_t>(hole), range.end()) - start};
  }

  Result<ExtendedAttributes> ReadExtended(const Subject& subject) override {
    const auto names = FetchSized([&](char* buffer, size_t bytes) {
      return CallOn(subject, flistxattr, listxattr, llistxattr, buffer, bytes);
    });
    if (!names.ok()) return {names.status.code == EOPNOTSUPP ? Status{} : names.status};
    ExtendedAttributes attributes;
    for (size_t start = 0; start < names.value.size();) {
      const std::string name = &names.value[start];
      start += name.size() + 1;
      auto value = FetchSized([&](char* buffer, size_t bytes) {
        return CallOn(subject, fgetxattr, getxattr, lgetxattr, name.c_str(), buffer, bytes);
      });
      if (value.status.code == ENODATA) continue;
      if (!value.ok()) return {value.status};
      attributes[name] = std::move(value.value);
    }
    return {{}, std::move(attributes)};
  }

  Status SetExtended(const Subject& subject, const std::string& name,
                     std::optional<std::string_view> value) override {
    if (value) {
      return CallOn(subject, fsetxattr, setxattr, lsetxattr, name.c_str(), value->data(),
                    value->size(), 0)
          .status;
    }
    const Status status =
        CallOn(subject, fremovexattr, removexattr, lremovexattr, name.c_str()).status;
    return status.code == ENODATA || status.code == EOPNOTSUPP ? Status{} : status;
  }

  Status SetOwner(const Subject& subject, uint32_t uid, uint32_t gid) override {
    return CallOn(subject, fchown, chown, lchown, uid, gid).status;
  }

  Status SetMode(const Subject& subject, uint32_t mode) override {
    return CallOn(subject, fchmod, chmod, chmod, mode).status;
  }

  Status SetMtime(const Subject& subject, Timestamp mtime) override {
    const std::array<timespec, 2> times = {{{0, UTIME_OMIT}, {mtime.seconds, mtime.nanoseconds}}};
    const int flags = subject.links == Links::kKeep ? AT_SYMLINK_NOFOLLOW : 0;
    return Uninterrupted([&] {
             return subject.file != nullptr
                        ? futimens(RealFile::Of(*subject.file).descriptor(), times.data())
                        : utimensat(AT_FDCWD, WholePath(subject.path), times.data(), flags);
           })
        .status;
  }

  Status MakeSpecial(const std::string& path, EntryType type, uint64_t device) override {
    const mode_t bits =
        std::ranges::find(kTypeBits, type, &std::pair<EntryType, mode_t>::first)->second;
    return Uninterrupted([&] { return mknod(WholePath(path), bits | 0600, device); }).status;
  }

  Status MakeLink(const std::string& existing, const std::string& path) override {
    return Uninterrupted(
               [&] { return linkat(AT_FDCWD, WholePath(existing), AT_FDCWD, WholePath(path), 0); })
        .status;
  }

  // On FUSE, 9p and others, syncfs succeeds without reaching whoever holds the bytes.
  bool CanSyncAll(const std::string& directory) override {
    constexpr uint32_t kZfs = 0x2fc12fc1;
    constexpr uint32_t kBcachefs = 0xca451a4e;
    constexpr std::array<uint32_t, 10> kKnown = {
        EXT4_SUPER_MAGIC, XFS_SUPER_MAGIC,       BTRFS_SUPER_MAGIC,
        F2FS_SUPER_MAGIC, TMPFS_MAGIC,           RAMFS_MAGIC,
        NFS_SUPER_MAGIC,  OVERLAYFS_SUPER_MAGIC, kZfs,
        kBcachefs};
    struct statfs info {};
    return statfs(WholePath(directory), &info) == 0 &&
           std::ranges::count(kKnown, static_cast<uint32_t>(info.f_type)) != 0;
  }

  std::optional<PoolMount> FindPoolMount(uint64_t device) override {
    constexpr std::string_view kType = " - fuse.weft ";
    const std::string wanted = fmt::format("{}:{}", major(device), minor(device));
    std::ifstream table("/proc/self/mountinfo");
    for (std::string line; std::getline(table, line);) {
      const size_t type = line.find(kType);
      if (type == std::string::npos) continue;
      std::string number;
      std::istringstream(line) >> number >> number >> number;
      if (number != wanted) continue;
      const size_t source = type + kType.size();
      const size_t options = line.find(' ', source);
      return PoolMount{UnescapeMountField(line.substr(source, options - source)),
                       line.find(" rw", source) == options};
    }
    return std::nullopt;
  }

  // Asking the umask call changes the mask for a moment, for every thread.
  uint32_t Umask() override {
    std::ifstream status("/proc/self/status");
    for (std::string line; std::getline(status, line);) {
      if (line.starts_with("Umask:")) {
        return static_cast<uint32_t>(std::strtoul(&line[line.find(':') + 1], nullptr, 8));
      }
    }
    const mode_t mask = umask(077);
    umask(mask);
    return mask;
  }

  std::unique_ptr<Watchdog> NewWatchdog(Watchdog::Tend tend) override {
    return std::make_unique<ThreadWatchdog>(std::move(tend));
  }

  std::unique_ptr<Lookahead> LookAhead(const std::string& directory,
                                       std::vector<std::string> names) override {
    return std::make_unique<ThreadLookahead>(directory, std::move(names));
  }
};

}  // namespace

UserFiles& RealUserFiles() {
  static SystemUserFiles files;
  return files;
}

}  // namespace weft::io
