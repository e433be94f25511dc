// Space that snapshots and clones share, and that has to come back.
#include <gmock/gmock.h>

#include "tests/tools/pool_fixture.h"

namespace weft::test {
namespace {

class SharedSpace : public PoolFixture {
 protected:
  uint64_t Figure(const std::string& key) { return std::stoull(Status(key)); }

  void ExpectTheFiguresAddUp() {
    EXPECT_EQ(Status(".data_bytes + .held_bytes + .snapshot_bytes + .reclaimable_bytes + "
                     ".slack_bytes + .parity_bytes"),
              Do("cat d?/segments/* | wc -c"));
  }
};

INSTANTIATE_TEST_SUITE_P(Io, SharedSpace, testing::Values("uring"),
                         [](const auto& test) { return test.param; });

TEST_P(SharedSpace, ComesBackUnderRollingSnapshotsAndShowsInStatusUntilThen) {
  constexpr uint64_t kBytes = 20'000;
  Init();
  for (int i = 0; i < 100; ++i) Write("tree/" + std::to_string(i), kBytes);
  Do("weft put p tree; weft snapshot create p; weft rm p tree/*[1-9]; rm tree/*[1-9]");
  EXPECT_EQ(Figure(".data_bytes"), 10 * kBytes);
  EXPECT_EQ(Figure(".held_bytes + .snapshot_bytes"), 90 * kBytes);
  EXPECT_GT(Figure(".held_bytes"), 45 * kBytes);
  EXPECT_EQ(Number("weft snapshot list p --json | jq '.[0].unique_bytes'"), 90 * kBytes);
  ExpectTheFiguresAddUp();
  Do("for i in 1 2; do weft snapshot create p --keep 2; done");
  EXPECT_EQ(Status("[.held_bytes, .snapshot_bytes] | tostring"), "[0,0]");
  EXPECT_GT(Figure(".reclaimable_bytes"), 45 * kBytes);
  ExpectTheFiguresAddUp();
  Do("weft compact p");
  EXPECT_LT(Number("cat d?/segments/* | wc -c"), 20 * kBytes);
  ExpectTheFiguresAddUp();
  Do("weft get p tree old --snapshot $(weft snapshot list p --json | jq -r '.[0].name'); diff -r "
     "tree old");
}

TEST_P(SharedSpace, HolesAreNotShownAsSpace) {
  Init();
  EXPECT_THAT(Do("truncate -s 1T sparse; weft put p sparse; weft status p"),
              testing::HasSubstr("0 B in 1 file, whose sizes come to 1"));
}

TEST_P(SharedSpace, AClonedTreeTakesNoneAndStaysSharedThroughCompactAndRestripe) {
  Init();
  Write("tree/gone", kSegment / 2);
  Write("tree/sub/kept", 2 * kSegment);
  Do("ln tree/sub/kept tree/twin; ln -s nowhere tree/link; weft put p tree");
  const std::vector<std::string> shards = Shards("d?");
  Do("weft rm p tree/gone; rm tree/gone; weft cp p tree a/b/copy; weft cp p tree tree/inside");
  EXPECT_EQ(Shards("d?"), shards);
  for (const char* command :
       {"compact p", "restripe p -k 3", "rm p -r tree", "compact p --threshold 0"}) {
    Do(std::string("weft ") + command +
       "; rm -rf copy; weft get p a/b/copy copy; diff -r --no-dereference tree copy");
    EXPECT_EQ(Status("[.data_bytes, .reclaimable_bytes] | tostring"), "[524288,0]") << command;
    EXPECT_LT(Number("cat d?/segments/* | wc -c"), 5 * kSegment) << command;
  }
  Do("test copy/twin -ef copy/sub/kept");
}

TEST_P(SharedSpace, ACloneComesFromASnapshotAndReplacesAsMvDoes) {
  Init();
  Do("echo old | weft put p - dir/file; weft snapshot create p s; echo new | weft put p - "
     "dir/file");
  ExpectRefusal(1, "weft cp p dir/file dir//file", "one name");
  ExpectRefusal(1, "weft cp p dir/file dir/file --snapshot s --no-replace", "exists");
  ExpectRefusal(1, "weft cp p dir/file dir", "name it dir/file");
  ExpectRefusal(1, "weft cp p dir dir/file", "cannot replace");
  ExpectRefusal(1, "weft cp p dir dir/file/below", "dir/file");
  ExpectRefusal(1, "weft cp p nothing copy", "no such name");
  ExpectRefusal(1, "weft cp p dir copy --snapshot t", "no such snapshot");
  ExpectRefusal(2, "weft cp p dir ../copy", "..");
  Do("weft cp p / then --snapshot s; weft cp p dir/file dir/file --snapshot s; weft snapshot "
     "delete p s");
  EXPECT_EQ(Do("weft compact p; weft get p then/dir/file -; weft get p dir/file -"), "old\nold");
}

class LostPage : public PoolFixture {
 protected:
  // The same byte of that table, on every disk.
  void Damage(const std::string& table, uint64_t offset) {
    for (int disk = 1; disk <= 6; ++disk)
      Flip({"d" + std::to_string(disk) + "/tables/" + table, offset});
  }
};

INSTANTIATE_TEST_SUITE_P(Io, LostPage, testing::Values("uring"),
                         [](const auto& test) { return test.param; });

TEST_P(LostPage, ShowsInStatusStopsNeitherSalvageNorRebuildAndCanBeGivenUp) {
  Init();
  Do("mkdir tree; for i in {1..3000}; do echo $i >tree/$i; done; weft put p tree");
  const std::string table = Do("ls -S d1/tables | head -1");
  Damage(table, Number("stat -c %s d1/tables/" + table) / 2);
  Expect(4, "weft scrub p");
  EXPECT_THAT(Expect(4, "weft status p").out, testing::HasSubstr("--mend-catalog"));
  const std::string salvage = Expect(4, "weft get p tree saved --salvage").err;
  const uint64_t saved = Number("ls saved | wc -l");
  EXPECT_GT(saved, 2700U);
  EXPECT_THAT(salvage, testing::HasSubstr(std::to_string(3000 - saved) + " damaged files"));
  EXPECT_EQ(Do("diff -r tree saved | grep -vc '^Only in tree' || true"), "0");
  const std::string shards = Do("md5sum d?/segments/*");
  Expect(4, "rm -r d2; weft rebuild p --replace d2 d2");
  EXPECT_EQ(Do("md5sum d?/segments/*"), shards);
  Expect(4, "weft scrub p --mend-catalog", "cannot read its records");
  Do("weft status p; weft scrub p; weft compact p; weft get p tree mended; diff -r saved mended");
  Do("weft rm -r p tree");
}

TEST_P(LostPage, OfTheNewestTableLeavesAnOlderSnapshotReadable) {
  Init();
  PutTree();
  Do("mkdir many; touch many/{1..2000}; weft put p many; weft snapshot create p s; echo new | weft "
     "put p - new");
  Damage(Do("ls -t d1/tables | head -1"), 40);
  Expect(4, "weft get p new -");
  Do("weft get p tree old --snapshot s; diff -r --no-dereference tree old");
}

}  // namespace
}  // namespace weft::test
