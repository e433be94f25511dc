// A volume beside threads, other writers and other processes.
#include <sys/inotify.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <future>

#include "tests/api/volume_fixture.h"

namespace weft::test {
namespace {

using namespace std::chrono_literals;
using base::AsBytes;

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
  // It ends its turn, and lets go of the disks, within two seconds of the last change.
  std::this_thread::sleep_for(4s);
  was_touched();
  std::this_thread::sleep_for(4s);
  EXPECT_FALSE(was_touched());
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
  // The end of a future waits for its work, so each is kept until nothing holds that up.
  std::vector<std::future<void>> started;
  const auto finishes = [&](const std::function<void()>& work) {
    started.push_back(std::async(std::launch::async, work));
    return started.back().wait_for(30s) == std::future_status::ready;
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

TEST_F(VolumeTest, ARestoreLeavesARootWithNoOwnerAsItWas) {
  Init();
  Put("file", "bytes");
  pool().CreateSnapshot({.name = "s"});
  Make("later").Sync();
  pool().RestoreSnapshot("s");
  volume_->Refresh();
  EXPECT_EQ(volume_->Stat(kRootNode).ctime, Timestamp{});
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

}  // namespace
}  // namespace weft::test
