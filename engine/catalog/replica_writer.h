#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "io/file_system.h"

namespace weft::catalog {

// Writes the same files into several disks at once, under their partial names, which are relative
// to a disk. One on which anything fails gets nothing more. Files that are never published go with
// the writer.
class ReplicaWriter {
 public:
  ReplicaWriter(io::FileSystem& files, std::vector<std::string> disks);
  ReplicaWriter(const ReplicaWriter&) = delete;
  ~ReplicaWriter();

  // `wanted` has a flag for each disk, or is empty for all.
  void Begin(const std::string& name, const std::vector<bool>& wanted = {});
  void Append(base::ByteView bytes);

  // Makes the bytes of every file so far durable.
  void SyncFiles();

  // Gives a synced file its name. Where that fails, the partial file stays.
  void Publish(const std::string& name);
  void PublishAllBut(const std::string& name);
  void SyncDirectories(std::initializer_list<std::string_view> directories);

  io::Status status(size_t disk) const { return replicas_[disk].status; }

 private:
  struct Replica {
    std::string disk;
    io::Status status;
    io::FileRef current;
    std::vector<io::FileRef> unsynced;
    std::vector<std::string> unpublished;
    std::vector<io::RequestRef> requests;
  };

  void PublishIf(const std::function<bool(const std::string&)>& wanted, bool keep_failed);
  void WriteOut();
  void Wait();

  io::FileSystem& files_;
  std::vector<Replica> replicas_;
  base::ByteWriter unwritten_;
  uint64_t offset_ = 0;
  size_t unsynced_files_ = 0;
};

}  // namespace weft::catalog
