#pragma once

#include <memory>

#include "io/file_system.h"
#include "io/queue.h"

namespace weft::io {

// The operating system's files. Calls about names and attributes are made on the spot
// (real_metadata.cc); requests that would block go to the queue (real_file_system.cc).
class RealFileSystem final : public FileSystem {
 public:
  explicit RealFileSystem(std::unique_ptr<Queue> queue) : queue_(std::move(queue)) {}
  ~RealFileSystem() override;

  void Submit(const RequestRef& request) override;
  void Poll(Duration timeout) override;

  Result<FileRef> Open(const std::string& path, const OpenOptions& options) override;
  void Preallocate(File& file, uint64_t bytes) override;
  Status Resize(File& file, uint64_t bytes) override;
  Status TryLock(File& file, Lock lock) override;
  Result<FileInfo> Stat(File& file) override;
  Result<FileInfo> Stat(const std::string& path, Links links) override;
  Result<Space> SpaceOf(const std::string& path) override;
  Result<std::string> RealPath(const std::string& path) override;
  Status List(const std::string& directory,
              const std::function<void(std::string_view)>& visit) override;
  void SideBySide(size_t count, const std::function<void(size_t)>& task) override;
  Status MakeDirectory(const std::string& path, uint32_t mode) override;
  Status MakeSymlink(const std::string& path, const std::string& target) override;
  Result<std::string> ReadSymlink(const std::string& path) override;
  Status Rename(const std::string& from, const std::string& to, Existing existing) override;
  Status Remove(const std::string& path) override;
  Status SetAttributes(const std::string& path, const Attributes& attributes) override;

  Duration Now() override;
  Timestamp WallTime() override;
  uint64_t Random() override;

 private:
  // Makes calls until the request is done or one of them is in the queue.
  void Drive(const RequestRef& request);

  // Returns whether the call's request needs another; if not, that is done.
  bool TakeResult(const Call& call);

  std::unique_ptr<Queue> queue_;
  size_t queued_ = 0;
  size_t queued_small_ = 0;
  bool done_since_poll_ = false;
};

}  // namespace weft::io
