// The decisions of a volume that need no pool.
#include <gmock/gmock.h>
#include <unistd.h>

#include <array>
#include <future>
#include <thread>

#include "base/bytes.h"
#include "catalog/catalog.h"
#include "live/lanes.h"
#include "live/node_numbers.h"
#include "live/schedule.h"
#include "pool/repair/tidy_policy.h"
#include "tests/support/temporary_folder.h"
#include "volume/acl.h"

namespace weft::live {
namespace {

using pool::TidyLevel;
using pool::Untidy;

using namespace std::chrono_literals;
using volume::Acl;

enum Tag : uint16_t { kOwner = 1, kUser = 2, kGroup = 4, kMask = 16, kOthers = 32 };

std::string AclBytes(std::initializer_list<std::array<uint16_t, 2>> rules, uint32_t version = 2) {
  base::ByteWriter writer;
  writer.Fixed(version);
  for (const auto& [tag, permissions] : rules) {
    writer.Fixed(tag);
    writer.Fixed(permissions);
    writer.Fixed(uint32_t{1000});
  }
  return std::string(base::AsText(writer.bytes()));
}

TEST(Acl, TheGroupBitsOfTheModeAreTheMaskIfThereIsOne) {
  const auto plain = Acl::Decode(AclBytes({{kOwner, 6}, {kGroup, 4}, {kOthers, 0}}));
  ASSERT_TRUE(plain && plain->is_trivial());
  EXPECT_EQ(plain->mode(), 0640U);

  auto named =
      Acl::Decode(AclBytes({{kOwner, 6}, {kUser, 7}, {kGroup, 4}, {kMask, 7}, {kOthers, 1}}));
  ASSERT_TRUE(named && !named->is_trivial());
  EXPECT_EQ(named->mode(), 0671U);
  named->SetMode(04520);
  EXPECT_EQ(named->Encode(),
            AclBytes({{kOwner, 5}, {kUser, 7}, {kGroup, 4}, {kMask, 2}, {kOthers, 0}}));
}

TEST(Acl, WhatLinuxWouldRefuseIsRefused) {
  const std::string good = AclBytes({{kOwner, 6}, {kGroup, 4}, {kOthers, 0}});
  for (const std::string& bytes :
       {std::string(), AclBytes({}), good.substr(0, good.size() - 1), good + "x",
        AclBytes({{kOwner, 6}, {kGroup, 4}, {kOthers, 0}}, 3),
        AclBytes({{kOwner, 8}, {kGroup, 4}, {kOthers, 0}}), AclBytes({{kOwner, 6}, {kOthers, 0}}),
        AclBytes({{kGroup, 4}, {kOwner, 6}, {kOthers, 0}}),
        AclBytes({{kOwner, 6}, {kOwner, 6}, {kGroup, 4}, {kOthers, 0}}),
        AclBytes({{kOwner, 6}, {kUser, 6}, {kGroup, 4}, {kOthers, 0}}),
        AclBytes({{kOwner, 6}, {kGroup, 4}, {kOthers, 0}, {64, 0}})}) {
    EXPECT_FALSE(Acl::Decode(bytes)) << testing::PrintToString(bytes);
  }
}

// A catalog in memory that has only snapshots.
class NodeNumbersTest : public testing::Test {
 protected:
  void AddSnapshot(uint64_t generation) {
    catalog_.root().commit.generation = generation;
    catalog_.snapshots().Add(std::to_string(generation), {}, false);
  }
  NodeId Of(uint64_t snapshot, uint64_t inode) {
    return numbers_.Of({snapshot, catalog::InodeId{inode}}, catalog_.snapshots());
  }
  std::string Resolve(NodeId node) {
    const auto address = numbers_.Resolve(node, catalog_.snapshots());
    if (!address) return "none";
    return std::to_string(address->snapshot) + ":" +
           std::to_string(catalog::Serial(address->inode));
  }

  std::unique_ptr<io::FileSystem> files_ = io::OpenFileSystem();
  Context context_{*files_, {}};
  catalog::TableStore store_{context_};
  catalog::Catalog catalog_{store_, {}};
  NodeNumbers numbers_;
};

TEST_F(NodeNumbersTest, NoNumberMeansTwoInodesAndThoseOfSnapshotsOutlastTheMount) {
  EXPECT_EQ(Of(0, 7), 7U);
  numbers_.Retire(7, 9);
  EXPECT_EQ(Resolve(7), "none");
  EXPECT_EQ(Resolve(Of(0, 7)), "0:7");
  EXPECT_EQ(Of(0, 9), 9U);
  // These two ask for the same bits.
  AddSnapshot(5);
  AddSnapshot(5 + (1U << 22));
  const NodeId younger = Of(5 + (1U << 22), 7);
  const NodeId older = Of(5, 7);
  EXPECT_LT(std::max(older, younger), uint64_t{1} << 63);
  numbers_ = NodeNumbers();
  EXPECT_EQ(Resolve(older), "5:7");
  EXPECT_EQ(Resolve(younger), "4194309:7");
  EXPECT_EQ(Resolve(UINT64_MAX), "none");
}

TEST_F(NodeNumbersTest, RenumberingLeavesOnlyTheRoot) {
  for (int era = 0; era < 3; ++era) {
    const NodeId before = Of(0, 7);
    EXPECT_EQ(Resolve(before), "0:7");
    numbers_.RenumberAll();
    EXPECT_EQ(Resolve(before), "none");
    EXPECT_EQ(Resolve(kRootNode), "0:1");
  }
}

TEST(NextAction, CommitsWithinThreeSecondsHoweverBusyAndWaitsBrieflyForOtherSyncs) {
  Workload load{.has_turn = true, .may_write = true, .has_parcels = true, .has_unsealed = true};
  load.first_unsealed_change = 10s;
  load.last_change = 12900ms;
  EXPECT_EQ(NextAction(load, 12900ms).action, Action::kWriteData);
  EXPECT_EQ(NextAction(load, 13s).action, Action::kCommit);
  load.has_parcels = false;
  load.syncs = 1;
  load.expected_syncs = 2;
  load.sync_wait_end = 12905ms;
  EXPECT_EQ(NextAction(load, 12900ms).wait, 5ms);
  EXPECT_EQ(NextAction(load, 12905ms).action, Action::kSync);
  load.syncs = 2;
  EXPECT_EQ(NextAction(load, 12900ms).action, Action::kSync);
}

TEST(NextAction, HandsTheTurnOverWhenQuietOrAfterItsShareAndThenSleeps) {
  Workload load{.has_turn = true, .others_wait = true, .share_end = 700ms, .may_write = true};
  EXPECT_EQ(NextAction(load, 40ms).action, Action::kWait);
  EXPECT_EQ(NextAction(load, 50ms).action, Action::kEndTurn);
  load.edits_wait = true;
  EXPECT_EQ(NextAction(load, 699ms).action, Action::kWait);
  EXPECT_EQ(NextAction(load, 700ms).action, Action::kEndTurn);
  load = {.may_write = true, .is_pinned = true};
  EXPECT_EQ(NextAction(load, 1s).action, Action::kUnpin);
  load.is_pinned = false;
  EXPECT_EQ(NextAction(load, 1s).wait, std::nullopt);
}

void AwaitSleepOf(pid_t thread) {
  const std::string path = "/proc/self/task/" + std::to_string(thread) + "/stat";
  for (int asleep = 0; asleep < 3; std::this_thread::sleep_for(1ms)) {
    asleep = test::ReadFile(path).find(") S ") == std::string::npos ? 0 : asleep + 1;
  }
}

TEST(Lanes, ReadsThatWaitForOneLaneKeepTheirOrder) {
  const LaneSetup setup{io::OpenFileSystem, {}, {}, Budget(kLeastMemoryBytes)};
  Lanes lanes(setup, 1);
  std::vector<uint64_t> order;
  std::vector<std::jthread> readers;
  {
    const Lanes::Lease first = lanes.Take(1, {0, 1});
    for (uint64_t offset = 1; offset <= 8; ++offset) {
      std::promise<pid_t> started;
      std::future<pid_t> thread = started.get_future();
      readers.emplace_back([&, offset, started = std::move(started)]() mutable {
        started.set_value(gettid());
        const Lanes::Lease lease = lanes.Take(1, {offset, 1});
        order.push_back(offset);
      });
      AwaitSleepOf(thread.get());
    }
  }
  const Lanes::Lease last = lanes.Take(1, {9, 1});
  EXPECT_THAT(order, testing::ElementsAre(1, 2, 3, 4, 5, 6, 7, 8));
}

TEST(TidyPolicy, ItCopiesOnlyWhatIsWorthIt) {
  constexpr uint64_t kMiB = 1 << 20;
  constexpr uint64_t kFull = 256 * kMiB;
  const struct {
    const char* name;
    size_t count;
    uint64_t length;
    uint64_t used_bytes;
    uint64_t room_bytes;
    std::array<size_t, 3> chosen;  // Busy, idle, full.
  } cases[] = {
      {"whole segments", 100, kFull, kFull, kFull, {0, 0, 0}},
      {"a little dead", 3, kFull, 224 * kMiB, kFull, {0, 0, 1}},
      {"half dead", 3, kFull, 128 * kMiB, kFull, {0, 1, 1}},
      {"a backlog of dead bytes", 5, kFull, 32 * kMiB, kFull, {2, 2, 2}},
      {"no room for the copy", 5, kFull, 32 * kMiB, kMiB, {0, 0, 0}},
      {"one small segment", 1, 4096, 4096, kFull, {0, 0, 0}},
      {"a few small ones", 7, 4096, 4096, kFull, {0, 0, 7}},
      {"eight small ones", 8, 4096, 4096, kFull, {0, 8, 8}},
      {"a backlog of small ones", 300, 4096, 4096, kFull, {256, 256, 256}},
  };
  for (const auto& one : cases) {
    const std::vector<Untidy> segments(one.count, {{}, one.length, one.used_bytes});
    for (const TidyLevel level : {TidyLevel::kBusy, TidyLevel::kIdle, TidyLevel::kFull}) {
      EXPECT_EQ(ChooseUntidy(segments, pool::TidyRule::For(level, kFull), one.room_bytes).size(),
                one.chosen.at(static_cast<size_t>(level)))
          << one.name << ", level " << static_cast<int>(level);
    }
  }
  // What has been merged is not merged again with each few pages that follow it.
  std::vector<Untidy> mixed(7, {{}, 4096, 4096});
  mixed.push_back({{}, 8 * kMiB, 8 * kMiB});
  EXPECT_THAT(ChooseUntidy(mixed, pool::TidyRule::For(TidyLevel::kIdle, kFull), kFull),
              testing::IsEmpty());
}

}  // namespace
}  // namespace weft::live
