#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <filesystem>

#include "tests/support/temporary_folder.h"
#include "weft/pool.h"

namespace weft::test {

// Pools on real files, with blocks of 4 KiB and segments of 64 KiB.
class Pools : public testing::Test {
 protected:
  std::string Disk(int index) const { return folder_ / fmt::format("d{}", index); }

  Pool Create(int k, int m) const {
    std::vector<std::string> disks(static_cast<size_t>(k + m));
    for (int i = 0; i < k + m; ++i) disks[static_cast<size_t>(i)] = Disk(i);
    return Pool::Create(folder_ / "pool", disks, {k, m, 4096, 64 << 10});
  }

  void Put(const Pool& pool, const std::string& name, const std::string& content) const {
    WriteFile(folder_ / "source", content);
    ASSERT_EQ(pool.Put(folder_ / "source", name).files, 1);
  }

  void Hide(int index) const { std::filesystem::rename(Disk(index), Disk(index) + ".away"); }
  void Restore(int index) const { std::filesystem::rename(Disk(index) + ".away", Disk(index)); }

  std::vector<std::filesystem::path> Files(int index, std::string_view prefix) const {
    std::vector<std::filesystem::path> paths;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(Disk(index))) {
      if (entry.path().filename().string().starts_with(prefix)) paths.push_back(entry.path());
    }
    return paths;
  }

  static void ExpectError(ErrorCode code, std::string_view text,
                          const std::function<void()>& call) {
    try {
      call();
      ADD_FAILURE() << "no error";
    } catch (const Error& error) {
      EXPECT_EQ(error.code(), code) << error.what();
      EXPECT_THAT(error.what(), testing::HasSubstr(std::string(text)));
    }
  }

  static std::string Read(const Pool& pool, const std::string& name) {
    std::string content;
    pool.GetStream(
        name, [&](std::span<const uint8_t> bytes) { content.append(bytes.begin(), bytes.end()); });
    return content;
  }

  Pool CreateWithFile(int k, int m) const {
    Pool pool = Create(k, m);
    Put(pool, "file", content_);
    return pool;
  }

  // Of a pool with one segment: the first puts shard i on disk i.
  std::filesystem::path Shard(int index) const {
    return std::filesystem::directory_iterator(Disk(index) + "/segments")->path();
  }

  static void Garble(const std::filesystem::path& path, size_t offset = 0,
                     size_t length = SIZE_MAX) {
    std::string bytes = ReadFile(path);
    length = std::min(length, bytes.size() - offset);
    WriteFile(path, bytes.replace(offset, length, RandomBytes(length, 7)));
  }

  void GarbleAllIn(const std::string& folder) const {
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
      if (entry.is_regular_file()) Garble(entry.path());
    }
  }

  void Swap(const std::string& a, const std::string& b) const {
    std::filesystem::rename(a, folder_ / "swap");
    std::filesystem::rename(b, a);
    std::filesystem::rename(folder_ / "swap", b);
  }

  static void ExpectSound(const Pool& pool) {
    EXPECT_EQ(pool.Status().state, PoolState::kHealthy);
    EXPECT_EQ(pool.Scrub(true).fault_count, 0);
  }

  std::string content_ = RandomBytes(200'000, 1);
  TemporaryFolder folder_;
};

}  // namespace weft::test
