#include "weft/volume.h"

#include <gmock/gmock.h>
#include <sys/inotify.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <future>
#include <mutex>
#include <random>
#include <thread>

#include "base/bytes.h"
#include "tests/support/mounts.h"
#include "tests/support/temporary_folder.h"
#include "weft/pool.h"
#include "weft/weft.h"

namespace weft::test {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using base::AsBytes;
using testing::HasSubstr;

int ErrnoOf(const std::function<void()>& work) {
  try {
    work();
    return 0;
  } catch (const FileError& error) {
    return error.number();
  }
}

bool Soon(const std::function<bool()>& condition) {
  const auto end = std::chrono::steady_clock::now() + 30s;
  for (; std::chrono::steady_clock::now() < end; std::this_thread::sleep_for(50ms)) {
    if (condition()) return true;
  }
  return false;
}

std::string Content(VolumeFile& file) {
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
    EXPECT_EQ(file.Write(0, AsBytes(bytes)), bytes.size());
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

  void Pull(int number) { fs::rename(Disk(number), Disk(number) + ".away"); }
  void Return(int number) { fs::rename(Disk(number) + ".away", Disk(number)); }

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

TEST_F(VolumeTest, AWriteIsCommittedUnaskedAndThenNoDiskIsTouched) {
  Init();
  Make("file", "bytes");
  ASSERT_TRUE(Soon([&] { return pool().Open().Find("file").has_value(); }));
  EXPECT_EQ(Committed("file"), "bytes");

  const int events = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
  for (const char* below : {"", "/catalog", "/segments"}) {
    ASSERT_GE(inotify_add_watch(events, (Disk(0) + below).c_str(), IN_ALL_EVENTS), 0);
  }
  const auto was_touched = [&] {
    std::array<char, 4096> buffer{};
    bool any = false;
    while (read(events, buffer.data(), buffer.size()) > 0) any = true;
    return any;
  };
  EXPECT_TRUE(Soon([&] {
    std::this_thread::sleep_for(1200ms);
    return !was_touched();
  }));
  volume_->Stat(kRootNode);
  EXPECT_TRUE(was_touched());
  close(events);
}

TEST_F(VolumeTest, ThreadsShareCommitsAndEachKeepsItsBytes) {
  Init();
  constexpr uint64_t kThreads = 8;
  constexpr uint64_t kPages = 8;
  const uint64_t before = pool().Status().generation;
  std::vector<std::thread> threads;
  for (uint64_t seed = 0; seed < kThreads; ++seed) {
    threads.emplace_back([&, seed] {
      const std::string bytes = RandomBytes(kPages * 4096, seed);
      VolumeFile file = Make(std::to_string(seed));
      for (size_t end = 4096; end <= bytes.size(); end += 4096) {
        file.Write(end - 4096, AsBytes(bytes).subspan(end - 4096, 4096));
        file.Sync();
        EXPECT_TRUE(Content(file) == bytes.substr(0, end));
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  EXPECT_LT(pool().Status().generation - before, kThreads * kPages);
  for (uint64_t seed = 0; seed < kThreads; ++seed) {
    EXPECT_TRUE(Committed(std::to_string(seed)) == RandomBytes(kPages * 4096, seed));
  }
}

TEST_F(VolumeTest, NeitherASlowReadNorAnotherWritersTurnStallsOtherCalls) {
  Init();
  VolumeFile slow = Make("slow", "one");
  VolumeFile other = Make("other", "two");
  const auto finishes = [](const std::function<void()>& work) {
    return std::async(std::launch::async, work).wait_for(30s) == std::future_status::ready;
  };
  slow.Borrow({0, 3}, [&](VolumeFile::Pieces) {
    EXPECT_TRUE(finishes([&] {
      other.Write(3, AsBytes("!"));
      other.Sync();
      EXPECT_EQ(Content(other), "two!");
    }));
  });

  // Progress is reported during the put's turn.
  std::future<void> waiting;
  WriteFile(folder_ / "source", "three");
  const auto progress = [&](const Progress& now) {
    if (now.done_bytes == 0 || waiting.valid()) return;
    waiting = std::async(std::launch::async, [&] { Make("later"); });
    EXPECT_EQ(waiting.wait_for(200ms), std::future_status::timeout);
    EXPECT_TRUE(finishes([&] { EXPECT_EQ(Content(slow), "one"); }));
  };
  Pool(pool_file_, {.progress = progress}).Put(folder_ / "source", "put");
  ASSERT_TRUE(waiting.valid());
  waiting.get();
  EXPECT_TRUE(volume_->LookUp(kRootNode, "put") && volume_->LookUp(kRootNode, "later"));
}

TEST_F(VolumeTest, AnOpenFileOutlivesItsNameWhoeverRemovesIt) {
  Init();
  const std::string bytes = RandomBytes(300'000, 1);
  {
    VolumeFile ours = Make("ours", bytes);
    VolumeFile theirs = Make("theirs", bytes);
    EXPECT_EQ(volume_->Unlink(kRootNode, "ours").links, 0U);
    Put("theirs", "newer");
    pool().Compact();
    volume_->Refresh();
    EXPECT_TRUE(Content(theirs) == bytes);
    EXPECT_EQ(ErrnoOf([&] { theirs.Write(0, AsBytes("x")); }), ESTALE);
    EXPECT_EQ(ErrnoOf([&] { volume_->Open(theirs.entry().inode); }), ESTALE);
    ours.Write(bytes.size(), AsBytes("x"));
    ours.Sync();
    EXPECT_TRUE(Content(ours) == bytes + "x");
  }
  EXPECT_TRUE(Soon([&] { return pool().Status().segments == 1; }));
}

TEST_F(VolumeTest, ItMergesSmallSegmentsAndPutsAScatteredFileInOrder) {
  Init();
  std::string bytes = RandomBytes(1 << 20, 1);
  VolumeFile file = Make("file", bytes);
  std::mt19937 random(1);
  for (uint64_t i = 0; i < 200; ++i) {
    const std::string page = RandomBytes(1000, i);
    const size_t offset = random() % (bytes.size() - page.size());
    bytes.replace(offset, page.size(), page);
    file.Write(offset, AsBytes(page));
    if (i % 50 == 0) file.Sync();
  }
  for (int i = 0; i < 8; ++i) Make(std::to_string(i), "small").Sync();
  EXPECT_TRUE(Soon([&] {
    const PoolStatus status = pool().Status();
    return status.segments <= 2 && status.reclaimable_bytes == 0;
  }));
  const std::string committed = Committed("file");
  EXPECT_TRUE(committed == bytes && Content(file) == bytes);
  file.Borrow({0, bytes.size()}, [](VolumeFile::Pieces pieces) { EXPECT_LT(pieces.size(), 8U); });
  EXPECT_EQ(Committed("7"), "small");
}

TEST_F(VolumeTest, AFullPoolRefusesWritesAndTakesThemAgainAfterARemoval) {
  if (!InitSmall()) GTEST_SKIP() << "mounting tmpfs is not allowed here";
  const std::string piece = RandomBytes(100'000, 1);
  uint64_t size = 0;
  {
    VolumeFile file = Make("large");
    EXPECT_EQ(ErrnoOf([&] {
                while (true) size += file.Write(size, AsBytes(piece));
              }),
              ENOSPC);
    file.Sync();
  }
  EXPECT_GT(size, 6U << 20);
  EXPECT_EQ(Committed("large").size(), size);
  volume_->Rename(kRootNode, "large", kRootNode, "renamed");
  volume_->Unlink(kRootNode, "renamed");
  Make("next", RandomBytes(5 << 20, 2)).Sync();

  // Names alone fill it too, and no commit fails for that.
  const NewNode link{.type = EntryType::kSymlink, .target = std::string(4000, 'x')};
  EXPECT_EQ(ErrnoOf([&] {
              for (int i = 0;; ++i) volume_->Create(kRootNode, std::to_string(i), link);
            }),
            ENOSPC);
  volume_->Unlink(kRootNode, "0");
  volume_->Sync();
}

TEST_F(VolumeTest, HalfThePoolCanBeOverwrittenInAnyOrder) {
  if (!InitSmall()) GTEST_SKIP() << "mounting tmpfs is not allowed here";
  constexpr size_t kPiece = 32 << 10;
  const size_t pieces = volume_->Space().free_bytes / 2 / kPiece;
  std::string bytes = RandomBytes(pieces * kPiece, 1);
  VolumeFile file = Make("half", bytes);
  std::mt19937 random(1);
  for (size_t i = 0; i < 10 * pieces; ++i) {
    const size_t offset = (i < 7 * pieces ? i : random()) % pieces * kPiece;
    bytes.replace(offset, 100, RandomBytes(100, i));
    ASSERT_EQ(file.Write(offset, AsBytes(bytes).subspan(offset, kPiece)), kPiece) << i;
  }
  file.Sync();
  EXPECT_TRUE(Committed("half") == bytes);
}

TEST_F(VolumeTest, WithASpareDiskItGoesOnAtFullProtection) {
  Init(4);
  const std::string bytes = RandomBytes(9 << 20, 1);
  VolumeFile file = Make("file", bytes);
  Pull(0);
  file.Sync();
  Make("more", "bytes").Sync();
  volume_.reset();
  Pull(1);
  EXPECT_TRUE(Committed("file") == bytes);
}

TEST_F(VolumeTest, WithoutOneItSavesWhatItTookAndRefusesMoreUntilRebuilt) {
  Init();
  {
    VolumeFile file = Make("file", "accepted");
    fs::remove_all(Disk(0));
    EXPECT_EQ(ErrnoOf([&] { file.Sync(); }), EIO);
    EXPECT_EQ(ErrnoOf([&] { file.Write(0, AsBytes("x")); }), EROFS);
    EXPECT_EQ(Committed("file"), "accepted");
    EXPECT_THAT(warnings(), HasSubstr("refusing changes: writing needs 3 disks"));
    pool().Rebuild({{Disk(0), Disk(0)}});
    Make("after", "rebuilt").Sync();
  }
  Open(VolumeMode::kDegraded);
  Pull(1);
  Make("degraded", "saved").Sync();
  EXPECT_EQ(Committed("degraded"), "saved");
}

TEST_F(VolumeTest, AFailedCommitIsNeverSilentAndItsNumbersAreNotConfused) {
  Init();
  VolumeFile kept = Make("kept", "old");
  kept.Sync();
  VolumeFile lost = Make("lost", "new");
  Pull(0);
  Pull(1);
  ASSERT_TRUE(Soon([&] { return warnings().find("were not saved") != std::string::npos; }));
  Return(0);
  Return(1);
  EXPECT_EQ(ErrnoOf([&] { lost.Check(); }), EIO);
  EXPECT_EQ(ErrnoOf([&] { Content(lost); }), EIO);
  EXPECT_EQ(ErrnoOf([&] { volume_->Sync(); }), EIO);
  EXPECT_EQ(ErrnoOf([&] { Make("more"); }), EROFS);
  EXPECT_EQ(ErrnoOf([&] { kept.Check(); }), 0);
  EXPECT_EQ(Content(kept), "old");

  Put("other", "theirs");
  ASSERT_EQ(pool().Open().Find("other").value().inode, lost.entry().inode);
  EXPECT_EQ(ErrnoOf([&] { volume_->Stat(lost.entry().inode); }), ESTALE);
  VolumeFile other = volume_->Open(volume_->LookUp(kRootNode, "other").value().inode);
  EXPECT_EQ(Content(other), "theirs");
}

TEST_F(VolumeTest, ABadBlockThatAReadWentAroundIsCountedAndRepaired) {
  Init();
  const std::string bytes = RandomBytes(100'000, 1);
  VolumeFile file = Make("file", bytes);
  file.Sync();
  for (const auto& entry : fs::recursive_directory_iterator(folder_.path())) {
    if (entry.path().extension() != ".00") continue;
    std::fstream(entry.path(), std::ios::in | std::ios::out).seekp(10'000) << "rot, rot";
  }
  EXPECT_TRUE(Content(file) == bytes);
  EXPECT_TRUE(Soon([&] {
    return std::ranges::any_of(pool().Status().disks,
                               [](const DiskStatus& disk) { return disk.errors.checksum == 1; });
  }));
  EXPECT_EQ(pool().Scrub(true).fault_count, 0U);
}

TEST_F(VolumeTest, AChildOfAForkIsRefusedAndHarmsNothing) {
  Init();
  std::optional file = Make("file", "bytes");
  const pid_t child = fork();
  if (child == 0) {
    try {
      file->Write(0, AsBytes("child"));
    } catch (const Error& error) {
      file.reset();
      volume_.reset();
      _exit(error.code() == ErrorCode::kInvalidArgument ? 0 : 1);
    }
    _exit(2);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  file->Sync();
  EXPECT_EQ(Committed("file"), "bytes");
}

TEST_F(VolumeTest, ARootDirectoryWithNoOwnerGoesToTheUserWhoFirstChangesIt) {
  constexpr uid_t kUser = 65534;
  if (chown(folder_.path().c_str(), kUser, 0) != 0) GTEST_SKIP() << "changing users takes root";
  const pid_t child = fork();
  if (child == 0) {
    if (setuid(kUser) != 0) _exit(2);
    Init();
    WriteFile(folder_ / "tree/file", "bytes");
    pool().Put(folder_ / "tree");
    volume_->Refresh();
    const bool is_shown = volume_->Stat(kRootNode).uid == kUser;
    Make("file").Sync();
    _exit(is_shown ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
  Open(VolumeMode::kReadOnly);
  EXPECT_EQ(volume_->Stat(kRootNode).uid, kUser);
}

TEST_F(VolumeTest, TheCCallsDoTheSame) {
  Init(3, VolumeMode::kReadOnly);
  EXPECT_EQ(ErrnoOf([&] { Make("refused"); }), EROFS);
  weft_pool* handle = nullptr;
  weft_volume* volume = nullptr;
  ASSERT_EQ(weft_pool_open(&handle, pool_file_.c_str()), WEFT_OK);
  EXPECT_EQ(weft_volume_open(&volume, handle, 3, nullptr), WEFT_ERROR_INVALID_ARGUMENT);
  ASSERT_EQ(weft_volume_open(&volume, handle, WEFT_VOLUME_WRITABLE, nullptr), WEFT_OK);
  weft_pool_close(handle);
  const auto ok = [](int result) { EXPECT_EQ(result, WEFT_OK) << weft_last_error(); };
  const auto refused = [](int result, int number) {
    EXPECT_TRUE(result != WEFT_OK && weft_volume_errno() == number) << weft_last_error();
  };
  weft_node like{.type = WEFT_TYPE_DIRECTORY, .mode = 0750};
  weft_node directory{};
  weft_node node{};
  ok(weft_volume_create(volume, WEFT_ROOT_NODE, "d", &like, nullptr, &directory));
  refused(weft_volume_create(volume, WEFT_ROOT_NODE, "d", &like, nullptr, nullptr), EEXIST);
  refused(weft_volume_create(volume, WEFT_ROOT_NODE, "a/b", &like, nullptr, nullptr), EINVAL);
  refused(weft_volume_create(volume, WEFT_ROOT_NODE, nullptr, &like, nullptr, nullptr), EINVAL);
  std::array<char, 16> text{};
  size_t count = 0;
  like.type = WEFT_TYPE_SYMLINK;
  ok(weft_volume_create(volume, directory.id, "link", &like, "f", &node));
  ok(weft_volume_readlink(volume, node.id, text.data(), text.size(), &count));
  EXPECT_EQ(std::string(text.data(), count), "f");
  like.type = WEFT_TYPE_FILE;
  ok(weft_volume_create(volume, directory.id, "f", &like, nullptr, &node));

  weft_volume_file* file = nullptr;
  uint64_t found = 0;
  ok(weft_volume_file_open(&file, volume, node.id, 1));
  ok(weft_volume_file_write(file, 2, "warp weft", 9, &count));
  ok(weft_volume_file_punch(file, 6, 1));
  ok(weft_volume_file_find_data(file, 0, &found));
  ok(weft_volume_file_find_hole(file, found, &found));
  EXPECT_EQ(found, 6U);
  refused(weft_volume_file_find_data(file, 11, &found), ENXIO);
  refused(weft_volume_file_write(file, INT64_MAX, "x", 1, &count), EFBIG);
  ok(weft_volume_file_read(file, 7, text.data(), text.size(), &count));
  EXPECT_EQ(std::string(text.data(), count), "weft");
  ok(weft_volume_file_sync(file));
  ok(weft_volume_file_close(file));

  ok(weft_volume_set_attribute(volume, node.id, "user.a", "value", 5, WEFT_ATTRIBUTE_CREATE));
  refused(weft_volume_get_attribute(volume, node.id, "user.a", text.data(), 4, &count), ERANGE);
  ok(weft_volume_list_attributes(volume, node.id, text.data(), text.size(), &count));
  EXPECT_EQ(std::string(text.data(), count), std::string("user.a\0", 7));
  ok(weft_volume_remove_attribute(volume, node.id, "user.a"));
  refused(weft_volume_get_attribute(volume, node.id, "user.a", nullptr, 0, &count), ENODATA);
  like.size = 9;
  ok(weft_volume_change(volume, node.id, &like, WEFT_SET_SIZE));
  ok(weft_volume_link(volume, node.id, WEFT_ROOT_NODE, "g"));
  ok(weft_volume_rename(volume, directory.id, "f", WEFT_ROOT_NODE, "h", WEFT_RENAME_KEEP));
  refused(weft_volume_rmdir(volume, WEFT_ROOT_NODE, "d"), ENOTEMPTY);
  ok(weft_volume_unlink(volume, directory.id, "link"));
  refused(weft_volume_lookup(volume, directory.id, "link", nullptr), ENOENT);
  std::string listed;
  const auto visit = [](void* context, const char* name, const weft_node* one) {
    *static_cast<std::string*>(context) += name + std::to_string(one->links);
    return 0;
  };
  ok(weft_volume_list(volume, WEFT_ROOT_NODE, "d", visit, &listed));
  EXPECT_EQ(listed, "g2h2");
  ok(weft_volume_close(volume));
  VolumeFile committed = volume_->Open(volume_->LookUp(kRootNode, "h").value().inode);
  EXPECT_EQ(Content(committed), std::string("\0\0warp\0we", 9));
}

}  // namespace
}  // namespace weft::test
