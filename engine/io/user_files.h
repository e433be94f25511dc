// What copying a user's tree needs beyond FileSystem. None of it is for a pool's disks.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/file_system.h"

namespace weft::io {

// What a call is about: the open file if there is one, and else the path.
struct Subject {
  const std::string& path;
  File* file = nullptr;
  Links links = Links::kKeep;
};

struct Details {
  EntryType type = EntryType::kFile;
  uint64_t size = 0;
  uint64_t allocated_bytes = 0;
  uint64_t links = 1;
  uint64_t device = 0;  // As st_rdev.
  Identity identity;
  Attributes attributes;
  Timestamp ctime;
};

using ExtendedAttributes = std::map<std::string, std::string, std::less<>>;

// A mount of weft's, as the mount table gives it.
struct PoolMount {
  std::string source;
  bool is_writable = false;
};

// Looks after a program while it waits in a call that it cannot interrupt.
class Watchdog {
 public:
  // Takes how long the call has lasted.
  using Tend = std::function<void(Duration)>;

  virtual ~Watchdog() = default;

  // Makes the call on this thread. While that blocks, Tend runs now and then, perhaps on another
  // thread, and never after this returns. Passes on an exception from either.
  virtual void Run(const std::function<void()>& call) = 0;
};

// While it lives, it brings inodes into the cache ahead of a walk. Nothing depends on it.
class Lookahead {
 public:
  virtual ~Lookahead() = default;
};

class UserFiles {
 public:
  virtual ~UserFiles() = default;

  virtual Result<Details> Describe(const Subject& subject) = 0;

  // The first bytes in `range` that are no hole, or an empty range at its end. Where holes cannot
  // be found, all of it.
  virtual ByteRange FindData(File& file, ByteRange range) = 0;

  // Those that this user may see, ACLs among them. None where the file system has no such thing.
  virtual Result<ExtendedAttributes> ReadExtended(const Subject& subject) = 0;

  // With no value, it removes the attribute if there is one.
  virtual Status SetExtended(const Subject& subject, const std::string& name,
                             std::optional<std::string_view> value) = 0;

  // UINT32_MAX leaves the user or the group as it is.
  virtual Status SetOwner(const Subject& subject, uint32_t uid, uint32_t gid) = 0;
  virtual Status SetMode(const Subject& subject, uint32_t mode) = 0;  // Not for a symlink.
  virtual Status SetMtime(const Subject& subject, Timestamp mtime) = 0;

  // A FIFO, a socket or a device, which only its owner may use.
  virtual Status MakeSpecial(const std::string& path, EntryType type, uint64_t device) = 0;
  virtual Status MakeLink(const std::string& existing, const std::string& path) = 0;

  // Whether Operation::kSyncAll is known to work on the file system that holds this directory.
  virtual bool CanSyncAll(const std::string& directory) = 0;

  // `device` is that of an Identity.
  virtual std::optional<PoolMount> FindPoolMount(uint64_t device) = 0;

  virtual uint32_t Umask() = 0;
  virtual std::unique_ptr<Watchdog> NewWatchdog(Watchdog::Tend tend) = 0;

  // For these names in a directory, in this order. It may give null.
  virtual std::unique_ptr<Lookahead> LookAhead(const std::string& directory,
                                               std::vector<std::string> names) = 0;
};

// The operating system's. It has no state.
UserFiles& RealUserFiles();

}  // namespace weft::io
