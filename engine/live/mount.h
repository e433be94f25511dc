#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "live/edit.h"
#include "live/upkeep.h"
#include "weft/volume.h"

namespace weft::live {

// One opening of a file.
struct Handle {
  Entry entry;  // As it was then.
  bool writable = false;
  uint64_t seen_reduced_commits = 0;

  NodeId node() const { return entry.inode; }
};

// A pool that stays open to be read and written, beside other commands: all of weft::Volume but its
// thread. The contracts are those of weft/volume.h, and shared.h has the invariants.
//
// Any thread may call it. One of them has to step the upkeep, which alone uses `context`.
class Mount {
 public:
  Mount(Host& host, Context& context, const std::string& pool_file, VolumeOptions options,
        Owner owner, std::function<bool()> cancelled = {});

  Upkeep& upkeep() { return upkeep_; }

  // --- Reads, in mount.cc ---

  void Refresh();
  VolumeSpace Space();
  std::vector<std::string> DiskPaths();
  Entry Stat(NodeId node);
  std::optional<Entry> LookUp(NodeId directory, std::string_view name);
  void List(NodeId directory, std::string_view after,
            const std::function<bool(const Entry&)>& visit);
  std::optional<std::string> GetAttribute(NodeId node, std::string_view name);
  std::vector<std::string> ListAttributes(NodeId node);

  Handle Open(NodeId node, bool writable);
  void Close(const Handle& handle);
  void Forget(NodeId node);
  void Read(const Handle& handle, ByteRange range,
            const std::function<void(VolumeFile::Pieces)>& take);
  std::optional<uint64_t> FindData(const Handle& handle, uint64_t offset);
  std::optional<uint64_t> FindHole(const Handle& handle, uint64_t offset);

  // --- Changes and commits, in mount_changes.cc ---

  Entry Create(NodeId directory, std::string_view name, const NewNode& wanted);
  Handle CreateUnnamed(NodeId directory, const NewNode& wanted);
  Entry Link(NodeId node, NodeId directory, std::string_view name);
  Entry Unlink(NodeId directory, std::string_view name);
  Entry RemoveDirectory(NodeId directory, std::string_view name);
  std::optional<Entry> Rename(NodeId from_directory, std::string_view from_name,
                              NodeId to_directory, std::string_view to_name, RenameMode mode,
                              const NewNode* left_behind = nullptr);
  Entry Change(NodeId node, const InodeChange& change);
  void SetAttribute(NodeId node, std::string_view name, std::string_view value, AttributeMode mode);
  void RemoveAttribute(NodeId node, std::string_view name);
  size_t Write(const Handle& handle, uint64_t offset, std::span<const uint8_t> bytes);
  void Punch(const Handle& handle, ByteRange range);

  uint64_t Clone(const Handle& handle, uint64_t offset, const Handle& source, ByteRange range);
  void SetMode(VolumeMode mode);

  // Returns once every change so far is committed, or lost.
  void AwaitCommit();

  // Both throw EIO, also for a commit that lacks protection. The second tells of that only once.
  void ThrowIfAnyCommitFailed();
  void ThrowIfFileCommitFailed(Handle& handle);

 private:
  template <typename Query>
  auto Ask(const Query& query);
  void ThrowIfLost(const Handle& handle);
  void Report(Nodes& nodes, const std::vector<Finding>& findings);
  size_t WriteWhatFits(const Handle& handle, uint64_t offset, std::span<const uint8_t> bytes);
  void TakeMountLock();

  Shared shared_;
  std::function<bool()> cancelled_;
  Upkeep upkeep_;
};

}  // namespace weft::live
