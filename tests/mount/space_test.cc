// Clones on the mount, and space that it has to free by itself.
#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

class MountSpace : public MountFixture {
 protected:
  uint64_t OnDisks() {
    return Number("find d?/segments -type f -printf '%s\\n' 2>/dev/null | jq -s 'add // 0'");
  }
};
WEFT_SUITE_ON_ONE_BACK_END(MountSpace, "uring");

TEST_P(MountSpace, CpClonesAlsoOutOfASnapshotAndTheCopiesChangeApart) {
  Write("large", 3 * kMiB + 5);
  Do("mkdir m/t; cp large m/t; sync m; weft snapshot create p s");
  const uint64_t before = OnDisks();
  Do("cp m/t/large m/twin; rm -r m/t; cp -a m/.snapshots/s/t m/; sync m; weft snapshot delete p s");
  EXPECT_EQ(OnDisks(), before);
  Do("echo more >>m/twin; cmp large m/t/large; cmp m/twin <(cat large; echo more)");
}

TEST_P(MountSpace, ACloneHasDirtyPagesOfItsSourceAndReplacesCachedOnesOfItsTarget) {
  const Descriptor source = Open("m/source", O_RDWR | O_CREAT);
  source.Write(0, std::string(3 * kBlock, 's'));
  const Mapping mapped(3 * kBlock, *source);
  for (const int access : {O_WRONLY, O_RDWR}) {
    const Descriptor target = Open("m/target", access | O_CREAT | O_TRUNC);
    const Descriptor reader = Open("m/target", O_RDONLY);
    target.Write(0, std::string(10, 't'));
    ASSERT_EQ(reader.Read(0, 20), "tttttttttt");
    mapped[1] = static_cast<char>('0' + access);
    off_t from = 0;
    off_t to = 5;
    ASSERT_EQ(copy_file_range(*source, &from, *target, &to, kMiB, 0), 3 * kBlock);
    EXPECT_EQ(reader.Read(0, kMiB),
              "ttttts" + std::to_string(access) + std::string(3 * kBlock - 2, 's'));
  }
}

TEST_P(MountSpace, AnOpenFileHoldsOnlyItsOwnBytes) {
  const std::string small = Write("small", 1000);
  Write("large", 4 * kMiB);
  Do("weft put p small; weft put p small stays; weft put p large; weft snapshot create p s; weft "
     "rm p small large");
  const Descriptor present = Open("m/stays", O_RDONLY);
  const Descriptor held = Open("m/.snapshots/s/small", O_RDONLY);
  Do("weft snapshot delete p s");
  EXPECT_TRUE(Eventually([&] { return OnDisks() < kMiB; }));
  EXPECT_EQ(held.Read(0, 2000), small);
  EXPECT_EQ(present.Read(0, 2000), small);
}

TEST_P(MountSpace, ItTidiesWhatOtherCommandsHaveLeft) {
  for (int i = 0; i < 100; ++i) Write("tree/" + std::to_string(i), 20'000);
  Do("weft put p tree; weft snapshot create p; weft rm p tree/*[1-9]; rm tree/*[1-9]; weft "
     "snapshot create p --keep 1; ls m");
  EXPECT_TRUE(Eventually([&] { return OnDisks() < 30 * uint64_t{20'000}; }));
  Do("diff -r tree m/tree; diff -r tree m/.snapshots/*/tree");
}

}  // namespace
}  // namespace weft::test
