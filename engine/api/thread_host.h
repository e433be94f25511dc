#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>

#include "api/commit_watch.h"
#include "live/host.h"

namespace weft::api {

// The host of a mount whose callers and whose upkeep are threads of this process.
class ThreadHost final : public live::Host {
 public:
  std::unique_ptr<io::FileSystem> OpenFileSystem() override { return io::OpenFileSystem(); }

  void AwaitProgress(std::unique_lock<std::mutex>& lock) override {
    progress_.wait_for(lock, std::chrono::milliseconds(100));
  }
  void NoteProgress() override { progress_.notify_all(); }

  void WakeUpkeep() override {
    const std::lock_guard lock(mutex_);
    is_woken_ = true;
    woken_.notify_one();
  }

  // For the thread of the upkeep.
  void Sleep(std::optional<io::Duration> at_most) {
    std::unique_lock lock(mutex_);
    const auto is_woken = [&] { return std::exchange(is_woken_, false); };
    if (at_most) {
      woken_.wait_for(lock, *at_most, is_woken);
    } else {
      woken_.wait(lock, is_woken);
    }
  }

  bool Listen(io::FileSystem& files, const pool::Survey& survey) override {
    return commits_.Listen(files, survey);
  }
  bool HeardCommit() override { return commits_.Heard(); }

 private:
  std::condition_variable progress_;
  std::mutex mutex_;
  std::condition_variable woken_;
  bool is_woken_ = false;
  CommitWatch commits_;
};

}  // namespace weft::api
