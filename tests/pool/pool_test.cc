// What pools do with histories, versions and readers, on real files.
#include "weft/pool.h"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <filesystem>
#include <random>

#include "base/record.h"
#include "tests/pool/pools.h"

namespace weft {
namespace {

namespace fs = std::filesystem;

using test::Pools;

TEST_F(Pools, TwoAcknowledgedHistoriesStopEveryCommandAndEachSideStaysWhole) {
  const Pool pool = Create(1, 1);
  fs::copy(pool.pool_file(), folder_ / "other");
  const Pool other(folder_ / "other");
  Hide(1);
  pool.Rebuild({{Disk(1), Disk(2)}});
  Put(pool, "left", "1");
  Restore(1);
  Hide(0);
  other.Rebuild({{Disk(0), Disk(3)}});
  Put(other, "right", "2");
  Restore(0);
  ExpectError(ErrorCode::kFork, "forked", [&] {
    Pool::Assemble(folder_ / "both", {Disk(0), Disk(1), Disk(2), Disk(3)});
  });

  std::string mixed = test::ReadFile(pool.pool_file());
  mixed.replace(mixed.find(Disk(2)), Disk(2).size(), Disk(3));
  test::WriteFile(folder_ / "mixed", mixed);
  ExpectError(ErrorCode::kFork, Disk(3), [&] { Pool(folder_ / "mixed").Scrub(); });
  ExpectError(ErrorCode::kFork, Disk(0), [&] { Pool(folder_ / "mixed").Open(); });
  EXPECT_TRUE(pool.Open().Find("left"));
  EXPECT_TRUE(other.Open().Find("right"));
}

TEST_F(Pools, ADiskThatMissedMoreCommitsThanARootRemembersIsOnlyStale) {
  const Pool pool = Create(1, 2);
  Hide(2);
  for (int i = 0; i < 70; ++i) pool.Rebuild();
  Restore(2);
  EXPECT_EQ(pool.Status().disks[2].state, DiskState::kStale);
  EXPECT_EQ(pool.Rebuild().state, PoolState::kHealthy);
}

TEST_F(Pools, ANewerFormatIsRefusedByNameAndNothingIsWritten) {
  const Pool pool = Create(1, 1);
  for (const fs::path& changed : {Files(0, "root-").at(0), fs::path(Disk(0)) / "label"}) {
    std::string bytes = test::ReadFile(changed);
    bytes[base::kMagicBytes] = 3;
    const size_t end = base::RecordBytes({bytes.substr(0, 8)}, base::AsBytes(bytes)) - 8;
    base::Store(base::Checksum(base::AsBytes(bytes).first(end)),
                reinterpret_cast<uint8_t*>(&bytes[end]));
    test::WriteFile(changed, bytes);
    const std::vector<fs::path> before = Files(1, "");
    ExpectError(ErrorCode::kUnsupported, "format version 3", [&] { pool.Scrub(); });
    EXPECT_EQ(Files(1, ""), before);
    EXPECT_EQ(test::ReadFile(changed), bytes);
  }
}

TEST_F(Pools, OneDisksCatalogRestoresAllTheOthers) {
  const Pool pool = Create(4, 2);
  Put(pool, "file", "content");
  for (int index = 1; index < 6; ++index) fs::remove_all(Disk(index) + "/catalog");
  EXPECT_EQ(pool.Status().tolerates, 0);
  EXPECT_EQ(pool.Scrub().state, PoolState::kHealthy);
  Hide(0);
  EXPECT_EQ(pool.Open().Find("file").value().size, 7);
}

TEST_F(Pools, ReadsAtAnyOffsetAreExactWhileTheFileIsRemovedAndItsSpaceWaits) {
  constexpr uint64_t kSeed = 3;
  SCOPED_TRACE(fmt::format("seed {}", kSeed));
  const Pool pool = Create(2, 1);
  const std::string content = test::RandomBytes(500'001, kSeed);
  Put(pool, "file", content);
  {
    const Snapshot snapshot = pool.Open();
    FileReader reader = snapshot.OpenFile("file");
    EXPECT_TRUE(snapshot.IsCurrent());
    pool.Remove({"file"});
    pool.Compact();
    EXPECT_FALSE(snapshot.IsCurrent());
    std::mt19937_64 random(kSeed);
    uint64_t offset = 0;
    for (int i = 0; i < 300; ++i) {
      if (random() % 4 == 0) offset = random() % content.size();
      const size_t wanted = random() % 50'000;
      std::vector<uint8_t> buffer(wanted);
      buffer.resize(reader.Read(offset, buffer));
      ASSERT_TRUE(base::AsText(buffer) == content.substr(offset, wanted)) << offset;
      offset += buffer.size();
      const std::string_view borrowed = base::AsText(reader.Borrow(offset, wanted));
      ASSERT_EQ(borrowed.empty(), wanted == 0 || offset == content.size()) << offset;
      ASSERT_TRUE(content.substr(offset, wanted).starts_with(borrowed)) << offset;
    }
  }
  pool.Compact();
  EXPECT_TRUE(fs::is_empty(Disk(0) + "/segments"));
}

}  // namespace
}  // namespace weft
