#include <algorithm>
#include <filesystem>
#include <sstream>

#include "tests/support/mounts.h"
#include "tests/tools/pool_fixture.h"

namespace weft::test {
namespace {

using testing::HasSubstr;

// One file that fills one segment.
class Corruption : public PoolFixture {
 protected:
  void SetUp() override {
    PoolFixture::SetUp();
    if (IsSkipped()) return;
    Init();
    content_ = Write("tree/file", kSegment);
    Do("weft put p tree");
    for (size_t block = 0; block < 4; ++block) {
      shards_.push_back(Locate(content_, block * kBlock).file);
    }
    for (const std::string& shard : Shards("d?")) {
      if (std::ranges::count(shards_, shard) == 0) shards_.push_back(shard);
    }
    ASSERT_EQ(shards_.size(), 6);
    for (size_t stripe = 0; stripe < kSegment / kStripe; ++stripe) {
      stripe_offsets_.push_back(Locate(content_, stripe * kStripe, DiskOf(0)).offset);
    }
  }

  // Shards 0 to 3 hold data, and 4 and 5 parity.
  Place At(size_t shard, size_t stripe, size_t byte = 0) const {
    return {shards_[shard], stripe_offsets_[stripe] + byte};
  }
  std::string DiskOf(size_t shard) const { return shards_[shard].substr(0, 2); }
  std::string ShardSums() { return Do("find d?/segments -type f -exec cksum {} + | sort"); }

  std::string content_;
  std::vector<std::string> shards_;
  std::vector<uint64_t> stripe_offsets_;
};
WEFT_SUITE_ON_BOTH_BACK_ENDS(Corruption);

TEST_P(Corruption, GetReadsAroundAZeroedShardAndNamesItsDisk) {
  const std::string sums = ShardSums();
  Do("shred -n0 --zero --exact " + shards_[1]);
  EXPECT_THAT(ExpectTreeIsExact(), HasSubstr(DiskOf(1)));
  Do("weft scrub p");
  EXPECT_EQ(ShardSums(), sums);
}

TEST_P(Corruption, ScrubFindsAndRepairsRotInParity) {
  const std::string sums = ShardSums();
  const Place rot = At(5, 3, 100);
  Flip(rot);
  Expect(3, "weft scrub p --dry-run --json >report");
  EXPECT_EQ(
      Do(R"(jq -r '.faults[] | [.disk + "/" + .file, .offset, .repaired] | join(" ") ' report)"),
      folder_ / rot.file + " " + std::to_string(rot.offset - 100) + " false");
  EXPECT_THAT(Do("weft scrub p"), HasSubstr(": repaired"));
  EXPECT_EQ(ShardSums(), sums);
  EXPECT_EQ(Status("[.last_scrub.repaired_count, ([.disks[].errors.checksum] | add)]"), "[1,1]");
}

TEST_P(Corruption, RebuildCopiesNoCorruptByte) {
  const std::string lost = ReadFile(folder_ / shards_[0]);
  Flip(At(1, 2), kBlock);
  Do("rm -r " + DiskOf(0) + "; weft rebuild p --replace " + DiskOf(0) + " " + DiskOf(0));
  EXPECT_TRUE(ReadFile(folder_ / shards_[0]) == lost);
  ExpectTreeIsExact();
}

TEST_P(Corruption, FlipsOnEveryDiskInDifferentStripesLoseNothing) {
  for (size_t shard = 0; shard < 6; ++shard) Flip(At(shard, 2 * shard, 7));
  ExpectTreeIsExact();
  EXPECT_EQ(Do("weft scrub p --json | jq .repaired_count"), "6");
}

TEST_P(Corruption, FlipsInEveryBlockOfOneStripeAreLocated) {
  const std::string sums = ShardSums();
  for (size_t shard = 0; shard < 6; ++shard) Flip(At(shard, 5, 100 * shard), 50);
  ExpectTreeIsExact();
  Do("weft scrub p");
  EXPECT_EQ(ShardSums(), sums);
}

TEST_P(Corruption, AWellFormedBlockInTheWrongPlaceIsCaught) {
  Do("cp " + shards_[0] + " " + shards_[1]);
  EXPECT_THAT(ExpectTreeIsExact(), HasSubstr(DiskOf(1)));
}

TEST_P(Corruption, ADestroyedStripeCostsOnlyTheFilesInIt) {
  std::vector<std::string> files;
  for (size_t i = 1000; i < 2000; ++i) files.push_back(Write("many/" + std::to_string(i), 1024));
  Do("weft put p many");
  // Four files fill a block. These three blocks begin a stripe, if files are stored in order.
  for (const size_t file : {320u, 324u, 328u}) Flip(Locate(files[file], 0), kBlock);
  const std::string hit = Do("seq -f many/%g 1320 1331");
  const RunResult get = Expect(4, "weft get p many out", "many/1325: cannot read bytes 0-1023");
  EXPECT_EQ(std::ranges::count(Do("ls out"), '\n') + 1, 988);
  Expect(4, "weft scrub p --json >report");
  EXPECT_EQ(Do("jq -r .losses[].name report"), hit);
  const std::string disk = Locate(files[332], 0).file.substr(0, 2);
  Expect(4, "rm -r " + disk + "; weft rebuild p --replace " + disk + " " + disk, "many/1335");
  Do("rm -r out; rm many/{1320..1335}; weft get p many out || true; diff -r many out");
}

TEST_P(Corruption, SalvageKeepsWhatIsReadable) {
  for (const size_t shard : {1u, 4u, 5u}) Flip(At(shard, 1), kBlock);
  Expect(4, "weft get p tree/file out", "tree/file: cannot read bytes 20480-24575");
  Expect(4, "test ! -e out; weft get p tree/file out --salvage");
  EXPECT_TRUE(ReadFile(folder_ / "out") ==
              content_.replace(kStripe + kBlock, kBlock, kBlock, '\0'));
  EXPECT_TRUE(Expect(0, "weft get p tree/file - --offset 24k").out == content_.substr(24576));
}

TEST_P(Corruption, ScrubReportsAndRestoresAByteOfAnyKindOfFile) {
  std::istringstream files(Do("find d1 -type f -size +0 | sort"));
  for (std::string file; std::getline(files, file);) {
    for (const uint64_t from_end : {0u, 1u, 2u, 3u}) {
      // A scrub commits, so a file of the catalog may have been replaced since.
      if (!std::filesystem::exists(folder_ / file)) break;
      const std::string before = ReadFile(folder_ / file);
      const size_t offset[] = {9, before.size() - 1, std::min(before.size() / 2, kBlock - 1),
                               before.size() - std::min(before.size(), kBlock + 100)};
      SCOPED_TRACE(file + " at " + std::to_string(offset[from_end]));
      Flip({file, offset[from_end]});
      Expect(1, "weft inspect " + file);
      EXPECT_THAT(Do("weft scrub p"), HasSubstr(file));
      EXPECT_EQ(Do("weft scrub p --dry-run"), "");
    }
  }
  ExpectTreeIsExact();
}

TEST_P(Corruption, TheWholeBlocksOfATruncatedShardStillCount) {
  // Stripe 0 then needs the truncated shard, and the last stripe needs all the others.
  Flip(At(1, 0), kBlock);
  Do("rm " + shards_[2]);
  for (const uint64_t length : {At(0, 15, kBlock).offset, At(0, 7, 1).offset, At(0, 1).offset}) {
    std::filesystem::resize_file(folder_ / shards_[0], length);
    ExpectTreeIsExact();
  }
  Do("weft scrub p; rm " + shards_[4] + " " + shards_[5]);
  ExpectTreeIsExact();
}

TEST_P(Corruption, ReadersWorkOnReadOnlyDisksAndChangeNothing) {
  Flip(At(0, 0));
  Do("chmod -R a-w d?");
  Mounts mounts;
  if (mounts.are_allowed()) {
    for (size_t shard = 0; shard < 6; ++shard) mounts.MakeReadOnly(folder_ / DiskOf(shard));
  }
  const std::string before = Fingerprint("d? p");
  Expect(3, "weft status p; weft scrub p --dry-run");
  ExpectTreeIsExact();
  EXPECT_EQ(Fingerprint("d? p"), before);
}

}  // namespace
}  // namespace weft::test
