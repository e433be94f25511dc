// The engine's one seam to the operating system: files, clocks and chance. Everything that the
// engine does goes through it, so a simulated one sees every step and can replay a run.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/buffer.h"
#include "io/status.h"
#include "weft/reports.h"

namespace weft::io {

using Duration = std::chrono::nanoseconds;
using Bytes = std::vector<uint8_t>;

class DiskWatch;
class FileSystem;

class UserFiles;

// An open file or directory. The last reference closes it and drops its lock.
class File {
 public:
  virtual ~File() = default;
};
using FileRef = std::shared_ptr<File>;

enum class Access : uint8_t {
  kRead,       // Never blocks, not on a FIFO either.
  kCreate,     // For writing. Fails if anything has the name, a dangling symlink too.
  kDirectory,  // To sync or to lock.
  kUpdate,     // For writing a file that exists. NFS asks for it before an exclusive lock.
};

// Requests of any alignment work with each of these. Where O_DIRECT is refused, at the open or at
// a request, and from the first request that is not aligned, the file goes through the cache.
enum class Cache : uint8_t {
  kUse,
  kBypass,        // Reads come from the media: without O_DIRECT, cached pages are dropped first.
  kBypassIfCold,  // kUse if the file seems to be in the cache, else kBypass.
};

enum class Links : uint8_t { kFollow, kKeep };  // About the last part of a path.

struct OpenOptions {
  Access access = Access::kRead;
  Cache cache = Cache::kUse;
  Links links = Links::kFollow;
  uint32_t mode = 0666;  // For kCreate, before the umask.
};

enum class FileType : uint8_t { kFile, kDirectory, kSymlink, kOther };

struct Identity {
  uint64_t device = 0;
  uint64_t inode = 0;

  auto operator<=>(const Identity&) const = default;  // NOLINT(modernize-use-nullptr)
};

struct Attributes {
  uint32_t mode = 0;  // Permission bits only.
  uint32_t uid = 0;
  uint32_t gid = 0;
  Timestamp mtime;

  bool operator==(const Attributes&) const = default;
};

struct FileInfo {
  FileType type = FileType::kOther;
  uint64_t size = 0;
  Identity identity;
  Attributes attributes;
};

struct Space {
  uint64_t total_bytes = 0;
  uint64_t free_bytes = 0;  // For a user without privileges.
  bool known = true;        // If not, both of the above are huge.
  bool read_only = false;
  std::string file_system;  // The same for all paths that share this space.
  uint64_t free_inodes = UINT64_MAX;
  uint64_t max_file_bytes = UINT64_MAX;
  bool hides_limits = false;  // As FUSE does: a lower limit shows only when a file reaches it.
};

// What is printed on a drive. Each is empty if unknown.
struct Drive {
  std::string model;
  std::string serial;

  bool operator==(const Drive&) const = default;
};

enum class Lock : uint8_t { kShared, kExclusive };
enum class Existing : uint8_t { kReplace, kKeep };

enum class Operation : uint8_t {
  kRead,
  kWrite,
  kSync,     // A file's bytes and size, or a directory's entries, as of completed calls.
  kSyncAll,  // The whole file system that holds the file.
};

// Requests in flight complete in any order. One is done when all its bytes have moved, a read has
// met the end of the file, or it has failed: short transfers are continued below this interface.
// After a read whose status is unanswered(), nothing in its pieces may be trusted ever again.
struct Request {
  Operation operation = Operation::kRead;
  FileRef file;  // Dropped once done.
  uint64_t offset = 0;
  std::vector<std::span<uint8_t>> pieces;  // Consecutive in the file; 1024 at most.
  BufferRef buffer;                        // Holds the pieces. Dropped once done.

  // Set by the file system, on the caller's thread.
  bool done = false;
  Status status;
  uint64_t moved_bytes = 0;
  Duration submitted{};
  Duration completed{};
};
using RequestRef = std::shared_ptr<Request>;

// Something to find out from one disk. `ask` changes nothing, and owns all that it uses but for the
// file system that it is given: it may outlive whoever asked. A file that it leaves open must go to
// FileSystem::Share.
struct Question {
  std::string disk;
  std::function<void(FileSystem&)> ask;
};

// One of several calls about names that are made side by side.
struct NameCall {
  enum class Kind : uint8_t { kOpen, kRename, kRemove };

  Kind kind = Kind::kOpen;
  std::string path;
  OpenOptions options;                     // For kOpen.
  std::string from;                        // For kRename, which gives that file the name `path`.
  Existing existing = Existing::kReplace;  // The same.

  // Set by the file system.
  Status status;
  FileRef file;
  uint64_t removed_bytes = 0;
};

// One thread uses it at a time, but any may ask for the time or a random number. It holds each
// request until that is done, so a caller may walk away from one; the destructor waits for those
// that are not on a disk. Open and List throw kLimit when the process has no descriptor left, which
// is the fault of no path.
//
// Calls on the pool's disks, closing a file too, have a deadline: see disk_watch.h.
class FileSystem {
 public:
  virtual ~FileSystem() = default;

  virtual Result<FileRef> Open(const std::string& path, const OpenOptions& options) = 0;

  // Takes any number of requests. One may not start before the next Poll.
  virtual void Submit(const RequestRef& request) = 0;

  // Starts what was submitted, then waits until some request becomes done or `timeout` has passed,
  // also with none in flight. It may return early.
  virtual void Poll(Duration timeout) = 0;

  // Reads and waits. Fewer bytes at the end of the file.
  virtual Result<Bytes> Read(const FileRef& file, uint64_t offset, size_t length) = 0;

  // Allocates the file up to `bytes` and may extend it, where that makes writing faster.
  virtual void Preallocate(File& file, uint64_t bytes) = 0;
  virtual Status Resize(File& file, uint64_t bytes) = 0;

  // As flock, without waiting: EWOULDBLOCK if another open file holds it. An exclusive lock on a
  // disk's own directory is the writer's lock. It shields the holder from the changes that earlier
  // holders gave up: see WatchedDisk::fenced.
  virtual Status TryLock(File& file, Lock lock) = 0;

  virtual Result<FileInfo> Stat(File& file) = 0;
  virtual Result<FileInfo> Stat(const std::string& path, Links links) = 0;
  virtual Result<Space> SpaceOf(const std::string& path) = 0;

  // The physical devices that hold a path, such as "sda" for a partition of it; sorted. Where they
  // cannot be known, one name that stands for the file system.
  virtual Result<std::vector<std::string>> DevicesOf(const std::string& path) = 0;

  // For such a device. True unless it is known not to.
  virtual bool Spins(const std::string& /*device*/) { return true; }

  // For such a device. It does not wake the drive.
  virtual Drive Identify(const std::string& /*device*/) { return {}; }

  // Absolute, with no symlinks. The path must exist.
  virtual Result<std::string> RealPath(const std::string& path) = 0;

  // In any order, without "." and "..". `visit` makes no file-system calls.
  virtual Status List(const std::string& directory,
                      const std::function<void(std::string_view)>& visit) = 0;

  // Asks the disks in parallel, and watches them from now on. Gives for each whether it answered. A
  // question that throws is asked again alone, since the others may have taken the last
  // descriptors. AskEach in calls.h is easier to use.
  virtual std::vector<Status> Ask(std::vector<Question> questions) = 0;

  // Makes the calls in any order, those on different disks in parallel.
  virtual void CallEach(std::span<NameCall> calls) = 0;

  // For a file that a question has opened, to hold a lock. Gives a reference that any thread may
  // drop, also after this file system has ended. It is good for nothing else.
  virtual FileRef Share(FileRef file) { return file; }

  virtual Status MakeDirectory(const std::string& path, uint32_t mode) = 0;
  virtual Status MakeSymlink(const std::string& path, const std::string& target) = 0;
  virtual Result<std::string> ReadSymlink(const std::string& path) = 0;

  // Atomic, within one directory. With kKeep, EEXIST if `to` is there.
  virtual Status Rename(const std::string& from, const std::string& to, Existing existing) = 0;

  // A file, a symlink or an empty directory.
  virtual Status Remove(const std::string& path) = 0;

  // Does not follow a symlink. Where the owner may not be set it stays, and the set-id bits are
  // left off.
  virtual Status SetAttributes(const std::string& path, const Attributes& attributes) = 0;

  virtual DiskWatch& watch() = 0;

  virtual Duration Now() = 0;        // Monotonic.
  virtual Timestamp WallTime() = 0;  // For people only: it orders nothing.
  virtual uint64_t Random() = 0;

  virtual UserFiles& user_files() = 0;
};

// The real one, on the back end that IoBackendInUse() names, with the deadline that
// WEFT_DISK_TIMEOUT gives.
std::unique_ptr<FileSystem> OpenFileSystem();

}  // namespace weft::io
