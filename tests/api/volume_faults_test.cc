// A volume whose disks die or rot.
#include <fstream>

#include "tests/api/volume_fixture.h"

namespace weft::test {
namespace {

namespace fs = std::filesystem;
using base::AsBytes;
using testing::HasSubstr;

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

}  // namespace
}  // namespace weft::test
