#pragma once

#include <atomic>
#include <memory>

#include "io/disk_watch.h"
#include "io/file_system.h"
#include "io/queue.h"
#include "io/user_files.h"

namespace weft::io {

class RealFile;

// The operating system's files. Calls about names and attributes are made on the spot
// (real_metadata.cc); requests that would block go to the queue (real_file_system.cc). It has no
// deadlines: GuardedFileSystem adds those.
class RealFileSystem : public FileSystem {
 public:
  explicit RealFileSystem(std::unique_ptr<Queue> queue, Duration deadline = kDefaultDeadline)
      : queue_(std::move(queue)), watch_(deadline) {}

  // With no queue: requests too are made on the spot. It counts the names that it lists.
  explicit RealFileSystem(std::atomic<uint64_t>& progress) : progress_(&progress) {}
  ~RealFileSystem() override;

  void Submit(const RequestRef& request) override;
  void Poll(Duration timeout) override;
  Result<Bytes> Read(const FileRef& file, uint64_t offset, size_t length) override;

  Result<FileRef> Open(const std::string& path, const OpenOptions& options) override;
  void Preallocate(File& file, uint64_t bytes) override;
  Status Resize(File& file, uint64_t bytes) override;
  Status TryLock(File& file, Lock lock) override;
  Result<FileInfo> Stat(File& file) override;
  Result<FileInfo> Stat(const std::string& path, Links links) override;
  Result<Space> SpaceOf(const std::string& path) override;
  Result<std::vector<std::string>> DevicesOf(const std::string& path) override;
  bool Spins(const std::string& device) override;
  Drive Identify(const std::string& device) override;
  Result<std::string> RealPath(const std::string& path) override;
  Status List(const std::string& directory,
              const std::function<void(std::string_view)>& visit) override;
  std::vector<Status> Ask(std::vector<Question> questions) override;
  void CallEach(std::span<NameCall> calls) override;
  Status MakeDirectory(const std::string& path, uint32_t mode) override;
  Status MakeSymlink(const std::string& path, const std::string& target) override;
  Result<std::string> ReadSymlink(const std::string& path) override;
  Status Rename(const std::string& from, const std::string& to, Existing existing) override;
  Status Remove(const std::string& path) override;
  Status SetAttributes(const std::string& path, const Attributes& attributes) override;

  DiskWatch& watch() override { return watch_; }

  Duration Now() override;
  Timestamp WallTime() override;
  uint64_t Random() override;
  UserFiles& user_files() override { return RealUserFiles(); }

 protected:
  // Runs the few system calls that a request may need beside its own.
  virtual Status Adjust(RealFile& file, const std::function<Status(RealFile&)>& change);

  size_t queued() const { return queued_; }
  size_t queued_on_disks() const { return queued_on_disks_; }
  bool polling() const { return polling_; }
  void WidenQueue() { queue_->Widen(); }

  // Gives a function that waits for the calls in the queue, and then frees it.
  std::function<void()> AbandonQueue();

 private:
  // Gives false, having finished the request, if that fails.
  bool StopBypassing(Request& request);
  void Finish(Request& request);

  // Makes calls until the request is done or one of them is in the queue.
  void Pursue(const RequestRef& request);

  // Returns whether the call's request needs another; if not, that is done.
  bool TakeResult(const Call& call);

  std::unique_ptr<Queue> queue_;
  DiskWatch watch_;
  std::atomic<uint64_t>* progress_ = nullptr;
  size_t queued_ = 0;
  size_t queued_on_disks_ = 0;
  size_t queued_small_ = 0;
  bool done_since_poll_ = false;
  bool polling_ = false;
};

}  // namespace weft::io
