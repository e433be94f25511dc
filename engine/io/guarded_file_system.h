#pragma once

#include <memory>
#include <type_traits>

#include "io/call_threads.h"
#include "io/real_file.h"
#include "io/real_file_system.h"

namespace weft::io {

// The real file system, with every call on a watched disk made on another thread, so that it can be
// given up. Other paths and their files cost nothing more than in RealFileSystem.
class GuardedFileSystem final : public RealFileSystem {
 public:
  GuardedFileSystem(std::unique_ptr<Queue> queue, Duration deadline)
      : RealFileSystem(std::move(queue), deadline) {}
  ~GuardedFileSystem() override;

  void Submit(const RequestRef& request) override;
  void Poll(Duration timeout) override;
  Result<Bytes> Read(const FileRef& file, uint64_t offset, size_t length) override;
  std::vector<Status> Ask(std::vector<Question> questions) override;
  void CallEach(std::span<NameCall> calls) override;
  FileRef Share(FileRef file) override;

  Result<FileRef> Open(const std::string& path, const OpenOptions& options) override;
  void Preallocate(File& file, uint64_t bytes) override;
  Status Resize(File& file, uint64_t bytes) override;
  Status TryLock(File& file, Lock lock) override;
  Result<FileInfo> Stat(File& file) override;
  Result<FileInfo> Stat(const std::string& path, Links links) override;
  Result<Space> SpaceOf(const std::string& path) override;
  Result<std::vector<std::string>> DevicesOf(const std::string& path) override;
  Result<std::string> RealPath(const std::string& path) override;
  Status List(const std::string& directory,
              const std::function<void(std::string_view)>& visit) override;
  Status MakeDirectory(const std::string& path, uint32_t mode) override;
  Status Rename(const std::string& from, const std::string& to, Existing existing) override;
  Status Remove(const std::string& path) override;
  Status SetAttributes(const std::string& path, const Attributes& attributes) override;

 private:
  Status Adjust(RealFile& file, const std::function<Status(RealFile&)>& change) override;

  // Gives what `work(plain_file_system)` gives, a Status or a Result, or why it was given up.
  // `work` owns all that it uses.
  template <typename Work>
  std::invoke_result_t<Work, RealFileSystem&> OnDisk(WatchedDisk& disk, Effect effect, Work work);

  // Lets a disk whose requests have returned stop being late.
  void CatchUp(const WatchedDisk& disk);

  // `calls` are few.
  void CallTogether(std::span<NameCall> calls);

  // Has a file that was opened on a disk closed on another thread too.
  FileRef Guard(FileRef file);
  void Close(std::shared_ptr<RealFile> file);

  std::shared_ptr<CallThreads> threads_ = std::make_shared<CallThreads>();
  bool finished_since_poll_ = false;

  // Lets a file that outlives this find out.
  std::shared_ptr<GuardedFileSystem*> self_ = std::make_shared<GuardedFileSystem*>(this);
};

}  // namespace weft::io
