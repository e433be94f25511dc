#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "weft/control.h"
#include "weft/error.h"
#include "weft/export.h"
#include "weft/options.h"
#include "weft/volume_types.h"

namespace weft {

class VolumeFile;

// A pool as a file system, which stays open beside other commands and shows what they commit. Any
// number of threads may use it and its files at once. It checks no permissions.
//
// Each change is atomic, and is seen at once through this volume. It is durable after Sync, or
// within five seconds. A crash leaves the tree as it was at one instant since the last Sync. The
// exception is to truncate or punch out more than 16,384 separate pieces, which goes in steps.
//
// What POSIX refuses throws FileError, and changes nothing. Among its numbers:
//   ESTALE  The node is gone. Another command may have removed it.
//   EROFS   It is read-only, the node is in a snapshot, or too few disks can be written.
//   ENOSPC  The pool is full. Removing and truncating still work, and so do some renames.
//   EIO     A commit failed. The volume then stays read-only.
// Other causes throw Error.
//
// The snapshots are below ".snapshots" in the root, which List leaves out. If the root has a stored
// name like that, the name leads to what is stored.
//
// It does not cross fork. In the child, every call throws kInvalidArgument and destructors do
// nothing. Until the child exits or calls exec, it may keep other writers waiting.
class WEFT_API Volume {
 public:
  // Of `control`, `warn` and `cancelled` are called on any thread, and must not use the volume.
  // The second only ends a wait for another writer.
  Volume(const std::string& pool_file, VolumeMode mode, Control control = {});
  Volume(const std::string& pool_file, const VolumeOptions& options, const Control& control);
  Volume(Volume&&) noexcept;
  Volume& operator=(Volume&&) noexcept;

  // It ends with the last of its files. It commits then, and can only warn of a failure.
  ~Volume();

  // Makes every change so far durable. Callers that come together share the work. Throws EIO if
  // changes were lost; and, unless kDegraded, if a disk failed and left them with less protection.
  void Sync();

  // A change to kReadOnly commits first. Files stay open, and cannot be written meanwhile.
  void SetMode(VolumeMode mode);

  // Other commands' commits show within 50 ms. They show at once after Refresh, to Open, and to a
  // LookUp of a new name.
  void Refresh();

  // Neither lists any shard files.
  VolumeSpace Space();
  std::vector<std::string> DiskPaths();

  // --- Reading. An entry's `name` is its last part only, and is empty where none was given. ---

  Entry Stat(NodeId node);

  // Also takes "." and "..".
  std::optional<Entry> LookUp(NodeId directory, std::string_view name);

  // In byte order, starting behind the name `after`, until `visit` returns false. That must not use
  // the volume.
  void List(NodeId directory, std::string_view after,
            const std::function<bool(const Entry&)>& visit);

  std::optional<std::string> GetAttribute(NodeId node, std::string_view name);
  std::vector<std::string> ListAttributes(NodeId node);

  // An open file outlives its last name. If another command removes or replaces it, it can still
  // be read as it was, and keeps the space of its segments until it is closed.
  VolumeFile Open(NodeId file, bool writable = false);

  // Ends what VolumeOptions::keep_removed keeps of this node, if anything.
  void Forget(NodeId node);

  // --- Changing. Times follow as POSIX says, except that reading sets none. ---

  Entry Create(NodeId directory, std::string_view name, const NewNode& node);

  // As O_TMPFILE: a writable file that goes once it is closed, unless Link has given it a name.
  VolumeFile CreateUnnamed(NodeId directory, const NewNode& node);
  Entry Link(NodeId node, NodeId directory, std::string_view name);

  // Each gives what has lost a name, with the links that it has left.
  Entry Unlink(NodeId directory, std::string_view name);
  Entry RemoveDirectory(NodeId directory, std::string_view name);
  std::optional<Entry> Rename(NodeId from_directory, std::string_view from_name,
                              NodeId to_directory, std::string_view to_name,
                              RenameMode mode = RenameMode::kReplace);

  // The same, and in the same step it makes a new node with the old name.
  std::optional<Entry> Rename(NodeId from_directory, std::string_view from_name,
                              NodeId to_directory, std::string_view to_name, RenameMode mode,
                              const NewNode& left_behind);

  Entry Change(NodeId node, const InodeChange& change);

  // ACLs are the attributes that Linux has for them. They and the mode are kept in step.
  void SetAttribute(NodeId node, std::string_view name, std::string_view value,
                    AttributeMode mode = AttributeMode::kAny);
  void RemoveAttribute(NodeId node, std::string_view name);

 private:
  friend class VolumeFile;
  struct State;
  std::shared_ptr<State> state_;
};

// An open file of a volume, which it keeps open.
class WEFT_API VolumeFile {
 public:
  using Pieces = std::span<const std::span<const uint8_t>>;

  VolumeFile(VolumeFile&&) noexcept;
  VolumeFile& operator=(VolumeFile&&) noexcept;
  ~VolumeFile();

  // As it was when it was opened.
  const Entry& entry() const;

  // Fills `buffer`, less only at the end of the file, and returns the count. Throws kDataLoss if
  // any of those bytes cannot be read. The volume serves others while the disks work.
  size_t Read(uint64_t offset, std::span<uint8_t> buffer);

  // The same with no copy. `take` is called once, and must not use the volume.
  void Borrow(ByteRange range, const std::function<void(Pieces)>& take);

  // Returns how many bytes there was room for. Throws ENOSPC if that is none.
  size_t Write(uint64_t offset, std::span<const uint8_t> bytes);

  // Makes a hole. The size stays.
  void Punch(ByteRange range);

  // As copy_file_range, but the files then share the stored bytes. `source` is of the same volume,
  // and may lie in a snapshot. Returns how many bytes it has done, which is 0 only at the end of
  // the source. Throws EXDEV for a source that another command has removed.
  uint64_t CloneFrom(const VolumeFile& source, ByteRange range, uint64_t offset);

  // As lseek's SEEK_DATA and SEEK_HOLE. Nothing where that gives ENXIO.
  std::optional<uint64_t> FindData(uint64_t offset);
  std::optional<uint64_t> FindHole(uint64_t offset);

  // Throws EIO if a commit of this file's changes has failed or has lacked protection, which is
  // what `close` should report. It starts no commit.
  void Check();

  // Volume::Sync, and Check.
  void Sync();

 private:
  friend class Volume;
  struct State;
  explicit VolumeFile(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace weft
