// The decisions of a volume that need no pool.
#include <gmock/gmock.h>

#include <array>

#include "base/bytes.h"
#include "volume/acl.h"
#include "volume/node_numbers.h"
#include "volume/tidy_policy.h"

namespace weft::volume {
namespace {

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

TEST(NodeNumbers, NoNumberMeansTwoInodes) {
  NodeNumbers numbers;
  const catalog::InodeId inode{7};
  EXPECT_EQ(numbers.Of({0, inode}), 7U);
  numbers.Retire(7, 9);
  EXPECT_FALSE(numbers.Resolve(7));
  EXPECT_EQ(numbers.Of({0, catalog::InodeId{9}}), 9U);
  // The last two generations ask for the same bits.
  for (const uint64_t snapshot : {0U, 5U, 5U + (1U << 19)}) {
    EXPECT_EQ(numbers.Resolve(numbers.Of({snapshot, inode})), (Address{snapshot, inode}));
  }
  EXPECT_FALSE(numbers.Resolve(UINT64_MAX));
}

TEST(NodeNumbers, RenumberingLeavesOnlyTheRoot) {
  NodeNumbers numbers;
  const Address address{0, catalog::InodeId{7}};
  for (int era = 0; era < 3; ++era) {
    const NodeId before = numbers.Of(address);
    EXPECT_EQ(numbers.Resolve(before), address);
    numbers.RenumberAll();
    EXPECT_FALSE(numbers.Resolve(before));
    EXPECT_EQ(numbers.Resolve(kRootNode), (Address{0, catalog::kRootInode}));
  }
}

TEST(TidyPolicy, ItCopiesOnlyWhatIsWorthIt) {
  constexpr uint64_t kMiB = 1 << 20;
  constexpr uint64_t kFull = 256 * kMiB;
  const struct {
    const char* name;
    size_t count;
    uint64_t length;
    uint64_t live_bytes;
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
    const std::vector<Untidy> segments(one.count, {{}, one.length, one.live_bytes});
    for (const TidyLevel level : {TidyLevel::kBusy, TidyLevel::kIdle, TidyLevel::kFull}) {
      EXPECT_EQ(ChooseUntidy(segments, kFull, one.room_bytes, level).size(),
                one.chosen.at(static_cast<size_t>(level)))
          << one.name << ", level " << static_cast<int>(level);
    }
  }
  // What has been merged is not merged again with each few pages that follow it.
  std::vector<Untidy> mixed(7, {{}, 4096, 4096});
  mixed.push_back({{}, 8 * kMiB, 8 * kMiB});
  EXPECT_THAT(ChooseUntidy(mixed, kFull, kFull, TidyLevel::kIdle), testing::IsEmpty());
}

}  // namespace
}  // namespace weft::volume
