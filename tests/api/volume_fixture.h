#pragma once

#include <gmock/gmock.h>

#include <chrono>
#include <filesystem>
#include <mutex>
#include <thread>

#include "base/bytes.h"
#include "tests/support/mounts.h"
#include "tests/support/temporary_folder.h"
#include "weft/pool.h"
#include "weft/volume.h"

namespace weft::test {

inline int ErrnoOf(const std::function<void()>& work) {
  try {
    work();
    return 0;
  } catch (const FileError& error) {
    return error.number();
  }
}

inline bool Soon(const std::function<bool()>& condition) {
  const auto end = std::chrono::steady_clock::now() + std::chrono::seconds(30);
  for (; std::chrono::steady_clock::now() < end;
       std::this_thread::sleep_for(std::chrono::milliseconds(50))) {
    if (condition()) return true;
  }
  return false;
}

inline std::string Content(VolumeFile& file) {
  std::string bytes;
  std::vector<uint8_t> buffer(100'000);
  while (const size_t count = file.Read(bytes.size(), buffer)) {
    bytes += base::AsText(std::span(buffer).first(count));
  }
  return bytes;
}

class VolumeTest : public testing::Test {
 protected:
  std::string Disk(int number) const { return folder_ / ("d" + std::to_string(number)); }

  // At 2+1, on the disks d0, d1 and so on.
  void Init(int disks = 3, VolumeMode mode = VolumeMode::kWritable) {
    std::vector<std::string> paths;
    paths.reserve(static_cast<size_t>(disks));
    for (int i = 0; i < disks; ++i) paths.push_back(Disk(i));
    Pool::Create(pool_file_, paths,
                 {.k = 2, .m = 1, .block_bytes = 4096, .segment_bytes = 4 << 20});
    Open(mode);
  }

  void Open(VolumeMode mode) {
    volume_.reset();
    volume_.emplace(pool_file_, mode, Control{.warn = [this](std::string_view line) {
                      const std::lock_guard lock(mutex_);
                      warnings_.append(line).push_back('\n');
                    }});
  }

  std::string warnings() {
    const std::lock_guard lock(mutex_);
    return warnings_;
  }

  Pool pool() const { return Pool(pool_file_); }

  VolumeFile Make(const std::string& name, const std::string& bytes = "") {
    VolumeFile file = volume_->Open(volume_->Create(kRootNode, name, {}).inode, true);
    EXPECT_EQ(file.Write(0, base::AsBytes(bytes)), bytes.size());
    return file;
  }

  void Put(const std::string& name, const std::string& bytes) {
    WriteFile(folder_ / "source", bytes);
    pool().Put(folder_ / "source", name);
  }

  // What another command sees.
  std::string Committed(const std::string& name) {
    std::string bytes;
    const TransferReport report = pool().GetStream(
        name, [&](std::span<const uint8_t> piece) { bytes += base::AsText(piece); });
    EXPECT_TRUE(report.losses.empty());
    return bytes;
  }

  void Pull(int number) { std::filesystem::rename(Disk(number), Disk(number) + ".away"); }
  void Return(int number) { std::filesystem::rename(Disk(number) + ".away", Disk(number)); }

  // Gives false if that is not allowed.
  bool InitSmall() {
    mounts_.emplace();
    for (int i = 0; i < 3 && mounts_->are_allowed(); ++i) mounts_->AddTmpfs(Disk(i), 4 << 20);
    if (mounts_->are_allowed()) Init();
    return mounts_->are_allowed();
  }

  TemporaryFolder folder_;
  std::optional<Mounts> mounts_;
  const std::string pool_file_ = folder_ / "pool";
  std::mutex mutex_;
  std::string warnings_;
  std::optional<Volume> volume_;
};

}  // namespace weft::test
