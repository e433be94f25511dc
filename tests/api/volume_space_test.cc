// A volume that tidies up after itself, or fills its pool.
#include <random>

#include "tests/api/volume_fixture.h"

namespace weft::test {
namespace {

using base::AsBytes;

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
  for (int i = 0; i < 8; ++i) Put(std::to_string(i), "small");
  volume_->Refresh();
  EXPECT_TRUE(Soon([&] {
    const PoolStatus status = pool().Status();
    return status.segments <= 2 && status.reclaimable_bytes == 0;
  }));
  file.Borrow({0, bytes.size()}, [](VolumeFile::Pieces pieces) { EXPECT_LT(pieces.size(), 8U); });
  const std::string committed = Committed("file");
  EXPECT_TRUE(committed == bytes && Content(file) == bytes);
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

TEST_F(VolumeTest, ChangesInAFullPoolEndBeforeRemovingCannotWork) {
  if (!InitSmall()) GTEST_SKIP() << "mounting tmpfs is not allowed here";
  const NewNode link{.type = EntryType::kSymlink, .target = std::string(1000, 'x')};
  std::vector<NodeId> links(50);
  for (size_t i = 0; i < links.size(); ++i) {
    links[i] = volume_->Create(kRootNode, std::to_string(i), link).inode;
  }
  std::vector<std::string> snapshots;
  {
    VolumeFile file = Make("large");
    const std::string piece(100'000, 'x');
    uint64_t size = 0;
    const auto fill = [&] {
      while (true) size += file.Write(size, AsBytes(piece));
    };
    ASSERT_EQ(ErrnoOf(fill), ENOSPC);

    // Each snapshot keeps the tables that the next changes replace.
    const auto change = [&] {
      for (uint32_t uid = 1; uid < 100; ++uid) {
        snapshots.push_back(pool().CreateSnapshot({}).name);
        for (const NodeId node : links) volume_->Change(node, {.uid = uid});
      }
    };
    EXPECT_THAT(change,
                testing::Throws<Error>(testing::Property(&Error::code, ErrorCode::kNoSpace)));
    const auto punch = [&] {
      for (uint64_t offset = 0; offset < size; offset += 2) file.Punch({offset, 1});
    };
    EXPECT_EQ(ErrnoOf(punch), ENOSPC);
    file.Sync();
  }
  ASSERT_FALSE(snapshots.empty());
  volume_->Unlink(kRootNode, "large");
  volume_->Sync();
  pool().DeleteSnapshots(snapshots);
  Make("next", RandomBytes(1 << 20, 1)).Sync();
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

TEST_F(VolumeTest, FreesWhatADeletedSnapshotHeldWhenItNeedsTheRoom) {
  if (!InitSmall()) GTEST_SKIP() << "only root can mount a small tmpfs";
  volume_.reset();
  for (int i = 0; i < 600; ++i)
    WriteFile(folder_ / ("tree/" + std::to_string(i)), RandomBytes(8000, 1));
  pool().Put(folder_ / "tree");
  pool().CreateSnapshot({"s"});
  std::vector<std::string> names;
  for (int i = 0; i < 600; ++i) {
    if (i % 4 != 0) names.push_back("tree/" + std::to_string(i));
  }
  pool().Remove(names);
  pool().CreateSnapshot({"later"});
  pool().DeleteSnapshots({"s"});
  Open(VolumeMode::kWritable);
  const std::string bytes = RandomBytes(volume_->Space().free_bytes + 2'500'000, 2);
  Make("large", bytes).Sync();
  EXPECT_TRUE(Committed("large") == bytes);
}

TEST_F(VolumeTest, ACloneRefusesOverlapAndASourceThatIsGone) {
  Init();
  VolumeFile source = Make("source", "0123456789");
  VolumeFile target = Make("target", "ab");
  EXPECT_EQ(target.CloneFrom(source, {7, UINT64_MAX}, 3), 3U);
  EXPECT_EQ(target.CloneFrom(source, {10, 1}, 0), 0U);
  EXPECT_EQ(Content(target), std::string("ab\0"
                                         "789",
                                         6));
  EXPECT_EQ(ErrnoOf([&] { source.CloneFrom(source, {0, 5}, 4); }), EINVAL);
  EXPECT_EQ(ErrnoOf([&] { target.CloneFrom(source, {0, 5}, kMaxFileBytes); }), EFBIG);
  volume_->Sync();
  pool().Remove({"source"});
  EXPECT_EQ(ErrnoOf([&] { target.CloneFrom(source, {0, 5}, 0); }), EXDEV);
  EXPECT_EQ(Content(source), "0123456789");
}

}  // namespace
}  // namespace weft::test
