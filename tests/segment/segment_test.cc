// Segments as real shard files: written, damaged, read and repaired.
#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <filesystem>
#include <numeric>
#include <random>

#include "segment/encoder.h"
#include "segment/range_reader.h"
#include "segment/repair.h"
#include "tests/support/temporary_folder.h"
#include "weft/shards.h"

namespace weft::segment {
namespace {

constexpr uint32_t kBlock = 4096;

class Segment : public testing::Test {
 protected:
  std::string Path(ShardIndex shard) const { return folder_ / fmt::format("shard{}", shard); }

  void Write(uint32_t k, uint32_t m, size_t length, uint64_t seed = 1) {
    data_ = test::RandomBytes(length, seed);
    std::vector<ShardOutput> targets;
    for (ShardIndex shard = 0; shard < k + m; ++shard) targets.push_back({shard, Path(shard)});
    Encoder encoder(context_,
                    [](const ShardOutput& target) { target.status.OrThrow(target.path); });
    encoder.Begin(SegmentId{seed}, {k, m, kBlock}, uint64_t{8} << 20, targets);
    for (std::string_view rest = data_; !rest.empty();) {
      const std::span<uint8_t> room = encoder.Room();
      const size_t bytes = std::min(room.size(), rest.size());
      std::copy_n(rest.begin(), bytes, room.begin());
      encoder.Append(bytes);
      rest.remove_prefix(bytes);
    }
    encoder.End();
    layout_ = encoder.Flush().at(0).layout;
    originals_.clear();
    for (const ShardOutput& target : targets) originals_.push_back(test::ReadFile(target.path));
  }

  std::shared_ptr<ShardSet> Open() const {
    std::vector<Source> sources;
    for (ShardIndex shard = 0; shard < layout_.shards(); ++shard) {
      sources.push_back({Path(shard), Path(shard)});
    }
    return std::make_shared<ShardSet>(layout_, sources);
  }

  // Checks every byte that is not reported as lost, and counts those that are.
  uint64_t LostBytes(ByteRange range) {
    RangeReader reader(
        context_, [this](SegmentId) { return Open(); }, [](ShardSet&, const ShardFault&) {});
    reader.Want({layout_.id, range});
    uint64_t lost = 0;
    for (uint64_t at = range.offset; at < range.end();) {
      const Piece piece = reader.Next();
      lost += piece.lost ? piece.bytes.size() : 0;
      EXPECT_TRUE(piece.lost || base::AsText(piece.bytes) ==
                                    std::string_view(data_).substr(at, piece.bytes.size()))
          << "at " << at;
      at += piece.bytes.size();
    }
    return lost;
  }
  uint64_t LostBytes() { return LostBytes({0, data_.size()}); }

  // Checks all, then rewrites the shards with faults.
  RepairResult Mend() {
    const RepairHandlers handlers{[](const ShardOutput& target) { FAIL() << target.path; }};
    RepairResult checked = Repair(context_, {{Open(), {}, true}}, handlers).at(0);
    std::vector<ShardOutput> targets;
    for (const ShardFault& fault : checked.faults) {
      if (std::ranges::count(targets, fault.shard, &ShardOutput::shard) == 0) {
        targets.push_back({fault.shard, Path(fault.shard)});
      }
    }
    Repair(context_, {{Open(), targets}}, handlers);
    return checked;
  }

  void ExpectOriginals() const {
    for (ShardIndex shard = 0; shard < layout_.shards(); ++shard) {
      EXPECT_TRUE(test::ReadFile(Path(shard)) == originals_[shard]) << "shard " << shard;
    }
  }

  template <typename Change>
  void Damage(ShardIndex shard, ByteRange range, Change change) const {
    std::string bytes = test::ReadFile(Path(shard));
    for (uint64_t at = range.offset; at < range.end(); ++at) bytes.at(at) = change(bytes[at]);
    test::WriteFile(Path(shard), bytes);
  }
  void Invert(ShardIndex shard, ByteRange range) const {
    Damage(shard, range, [](char byte) { return static_cast<char>(~byte); });
  }
  void Zero(ShardIndex shard, ByteRange range) const {
    Damage(shard, range, [](char) { return '\0'; });
  }
  ByteRange Block(uint64_t stripe) const { return layout_.Blocks(stripe, stripe + 1); }

  test::TemporaryFolder folder_;
  std::unique_ptr<io::FileSystem> files_ = io::OpenFileSystem();
  Context context_{*files_, {.threads = 3}};
  std::string data_;
  Layout layout_;
  std::vector<std::string> originals_;
};

TEST_F(Segment, AnyDamageToMShardsIsReadAroundAndRestoredExactly) {
  for (uint64_t seed = 1; seed <= 40; ++seed) {
    SCOPED_TRACE(fmt::format("seed {}", seed));
    std::mt19937_64 random(seed);
    const auto k = static_cast<uint32_t>(1 + random() % 6);
    const auto m = static_cast<uint32_t>(1 + random() % 3);
    Write(k, m, 1 + random() % (seed % 8 == 0 ? 3'000'000 : 100'000), seed);
    std::vector<ShardIndex> order(k + m);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), random);
    for (const ShardIndex shard : std::span(order).first(m)) {
      const uint64_t at = random() % layout_.shard_bytes();
      const uint64_t kind = random() % 4;
      if (kind == 0) std::filesystem::remove(Path(shard));
      if (kind == 1) std::filesystem::resize_file(Path(shard), at);
      if (kind == 2) Invert(shard, {at, 1});
      if (kind == 3) Invert(shard, {at, layout_.shard_bytes() - at});
    }
    const uint64_t offset = random() % data_.size();
    EXPECT_EQ(LostBytes({offset, 1 + random() % (data_.size() - offset)}), 0);
    EXPECT_EQ(LostBytes(), 0);
    EXPECT_TRUE(Mend().lost.empty());
    ExpectOriginals();
    EXPECT_TRUE(Mend().faults.empty());
  }
}

TEST_F(Segment, EitherEndMayGoOnEveryShardAtOnce) {
  Write(4, 2, 100'000);
  for (const ByteRange end : {layout_.Head(), layout_.Tail()}) {
    for (ShardIndex shard = 0; shard < 6; ++shard) Invert(shard, end);
    EXPECT_EQ(LostBytes(), 0);
    EXPECT_EQ(Mend().faults.size(), 6);
    ExpectOriginals();
  }
}

TEST_F(Segment, BlocksWithNoChecksumLeftAreConfirmedThroughAnotherShard) {
  Write(4, 2, 100'000);
  for (ShardIndex shard = 0; shard < 5; ++shard) {
    Zero(shard, layout_.Head());
    Zero(shard, layout_.Tail());
  }
  Invert(2, Block(1));
  EXPECT_EQ(LostBytes(), 0);
  Mend();
  ExpectOriginals();
}

TEST_F(Segment, ZerosOnEveryShardHaveRightParityAndAreStillLost) {
  Write(4, 2, 8 * kBlock);
  for (ShardIndex shard = 0; shard < 6; ++shard) Zero(shard, {0, layout_.shard_bytes()});
  EXPECT_EQ(LostBytes(), data_.size());
}

TEST_F(Segment, ADestroyedBlockIsLeftOutSoThatScatteredErrorsCanBeLocated) {
  Write(4, 3, 4 * kBlock);
  Invert(0, Block(0));
  for (ShardIndex shard = 1; shard < 7; ++shard) Invert(shard, {Block(0).offset + shard, 1});
  EXPECT_EQ(LostBytes(), 0);
}

TEST_F(Segment, ALostStripeCostsOnlyItsBadBlocksAndRepairLeavesItAsItIs) {
  Write(4, 2, 12 * kBlock);
  for (const ShardIndex shard : {0U, 1U, 4U}) Invert(shard, Block(1));
  Invert(0, Block(2));
  EXPECT_EQ(LostBytes(), 2 * kBlock);
  EXPECT_EQ(Mend().lost, (std::vector<ByteRange>{{4 * kBlock, 2 * kBlock}}));
  Invert(0, Block(1));  // The damage was kept, so this undoes it.
  EXPECT_EQ(LostBytes(), 0);
  Mend();
  ExpectOriginals();
}

TEST_F(Segment, ASecondCopyOfAShardSavesAStripe) {
  Write(2, 1, 4 * kBlock);
  test::WriteFile(folder_ / "copy", originals_[0]);
  Invert(0, Block(1));
  ASSERT_EQ(Join({Path(0), Path(1)}, folder_ / "out").losses.size(), 1);
  ASSERT_TRUE(Join({Path(0), Path(1), folder_ / "copy"}, folder_ / "out").losses.empty());
  EXPECT_TRUE(test::ReadFile(folder_ / "out") == data_);
}

TEST_F(Segment, MendTakesInAShardThatWasNotListed) {
  test::WriteFile(folder_ / "file", test::RandomBytes(100'000, 1));
  const std::vector<std::string> shards = Split(folder_ / "file", 2, 2, {folder_.path()}).shards;
  const std::string last = test::ReadFile(shards[3]);
  std::filesystem::remove(shards[3]);
  const MaintenanceReport report = weft::Mend({shards[0], shards[1]});
  EXPECT_EQ(report.state, PoolState::kHealthy);
  EXPECT_EQ(report.repaired_count, 1);
  EXPECT_TRUE(test::ReadFile(shards[3]) == last);
}

}  // namespace
}  // namespace weft::segment
