#include "tests/tools/pool_fixture.h"

namespace weft::test {
namespace {

class Snapshots : public PoolFixture {
 protected:
  // The snapshot `s` is all that has `tree`.
  void KeepTheTreeOnlyInASnapshot(const std::string& disks = "-k 4 -m 2 d{1..6}") {
    Init(disks);
    PutTree();
    Do("weft snapshot create p s; weft rm -r p tree");
  }

  void ExpectTheSnapshotIsExact() {
    Do("rm -rf old; weft get p tree old --snapshot s; diff -r --no-dereference tree old");
  }

  std::string Names() {
    return Do("weft snapshot list p --json | jq -r 'map(.name) | join(\" \")'");
  }
};

TEST_P(Snapshots, UndoARemovalAnOverwriteAndAnAdditionWithoutCopyingData) {
  Init();
  PutTree();
  Do("weft snapshot create p s; weft ls p -r --json >before");
  const std::string first = Do("weft ls p tree | head -1");
  Do("echo new | weft put p - tree/added/below; echo other | weft put p - outside");
  Do("weft rm -r p '" + first + "'; echo changed | weft put p - '" + first + "'");
  const std::vector<std::string> shards = Shards("d?");
  Do("weft snapshot restore p s tree");
  ExpectTreeIsExact();
  EXPECT_THAT(Shards("d?"), testing::IsSubsetOf(shards));
  EXPECT_EQ(Do("weft get p outside -"), "other");
  Do("weft snapshot restore p s; weft snapshot delete p s");
  Expect(1, "weft get p outside -", "no such name");
  ExpectTreeIsExact();
  EXPECT_EQ(Do("weft ls p -r --snapshot nothing 2>&1 | grep -c 'no such snapshot' || true"), "1");
}

TEST_P(Snapshots, ARestoreLinksToTheNamesThatStayedAndNotToWhatWasMovedAway) {
  Init();
  Do(R"(mkdir -p t/{photos,other}; cd t/photos; echo 1 >single; echo 2 >pair; echo 3 >shared
        ln pair twin; ln shared ../other; cd ../..; weft put p t; weft snapshot create p s
        weft mv p t/photos t/archive; weft snapshot restore p s t/photos)");
  EXPECT_EQ(Do(R"(weft ls p t -r --json | jq -r 'map(select(.type == "file")) | group_by(.inode) |
                  map(map(.name[2:]) | join(" ")) | sort[]')"),
            "archive/pair archive/twin\narchive/shared other/shared photos/shared\n"
            "archive/single\nphotos/pair photos/twin\nphotos/single");
  // The two trees share bytes.
  const std::string read = "; weft get p t/archive/single -; weft get p t/photos/pair -";
  EXPECT_EQ(Status(".reclaimable_bytes"), "0");
  EXPECT_EQ(Do("weft snapshot delete p s; weft rm p t/photos/single; weft compact p" + read),
            "1\n2");
  EXPECT_EQ(Do("weft restripe p -k 3" + read), "1\n2");
}

TEST_P(Snapshots, TheirDataIsScrubbedRebuiltDrainedAndRestriped) {
  KeepTheTreeOnlyInASnapshot("-k 4 -m 2 d{1..7}");
  EXPECT_NE(Status(".segments"), "0");
  Flip({Shards("d1").at(0), kBlock});
  Do("for table in d2/tables/*; do printf x | dd of=$table bs=1 seek=40 conv=notrunc status=none; "
     "done");
  EXPECT_EQ(Do("weft scrub p --json | jq '.repaired_count == .fault_count and .fault_count > 2'"),
            "true");
  Do("rm -r d3 d4; weft rebuild p --replace d3 d3 --replace d4 d4; diff -r d1/tables d3/tables");
  Do("weft remove-disk p d7; weft restripe p -k 2 -m 2; weft restripe p -k 3 -m 3; weft compact p");
  EXPECT_EQ(Status("[.state, .tolerates] | tostring"), "[\"healthy\",3]");
  Do("mv d1 d2 d5 \"$(mktemp -d -p .)\"");
  ExpectTheSnapshotIsExact();
}

TEST_P(Snapshots, ALossReportNamesTheSnapshotAndTheFile) {
  KeepTheTreeOnlyInASnapshot();
  Do("rm d[123]/segments/*");
  Expect(4, "weft scrub p --dry-run", ".snapshots/s/tree/");
  Expect(4, "weft status p");
}

TEST_P(Snapshots, HoldOnlyTheirOwnSegmentsAndReturnThemWhenDeleted) {
  KeepTheTreeOnlyInASnapshot();
  const std::vector<std::string> held = Shards("d?");
  Write("later", 3 * kSegment);
  Do("weft put p later; weft rm p later; weft compact p");
  EXPECT_EQ(Shards("d?"), held);
  EXPECT_GE(Number("weft snapshot list p --json | jq '.[0].unique_bytes'"), 2 * kSegment);
  Do("weft snapshot restore p s; weft snapshot create p again; weft rm -r p tree");
  EXPECT_EQ(Do("weft snapshot list p --json | jq -c 'map(.unique_bytes)'"), "[0,0]");
  Do("weft snapshot create p empty; weft snapshot delete p again");
  ExpectTheSnapshotIsExact();
  Do("weft snapshot delete p s");
  EXPECT_THAT(Shards("d?"), testing::IsEmpty());
  Do("weft snapshot delete p empty; weft compact p");
  EXPECT_LE(Number("ls d1/tables | wc -l"), 1);
}

TEST_P(Snapshots, KeepDeletesOnlyTheOldestOfThoseNamedByTheirTime) {
  Init();
  Do("weft snapshot create p mine; for i in 1 2 3 4; do "
     "weft snapshot create p --keep 2 --json | jq -r .name; done >made");
  EXPECT_EQ(Names(), "mine " + Do("tail -2 made | xargs"));
  EXPECT_THAT(Do("head -1 made"), testing::MatchesRegex("20..-..-..T[0-9]{6}Z"));
}

TEST_P(Snapshots, BadInputIsRefusedAndChangesNothing) {
  KeepTheTreeOnlyInASnapshot();
  Do("echo file | weft put p - tree");
  ExpectRefusal(1, "weft snapshot create p s", "exists");
  ExpectRefusal(2, "weft snapshot create p a/b", "slash");
  ExpectRefusal(2, "weft snapshot create p ''", "not empty");
  ExpectRefusal(1, "weft snapshot create p $(printf 'x%.0s' {1..256})", "255 bytes");
  ExpectRefusal(2, "weft snapshot create p --keep 0", "at least one");
  ExpectRefusal(1, "weft snapshot delete p s unknown", "no such snapshot");
  ExpectRefusal(2, "weft snapshot delete p", "NAME is missing");
  ExpectRefusal(1, "weft snapshot restore p unknown", "no such snapshot");
  ExpectRefusal(1, "weft snapshot restore p s unknown", "no such name in the snapshot");
  ExpectRefusal(2, "weft snapshot restore p s ''", "PATH is empty");
  ExpectRefusal(1, "weft snapshot restore p s \"$(find tree -mindepth 1 | head -1)\"",
                "is a file now");
  ExpectRefusal(2, "weft snapshot lits p", "did you mean 'list'");
}

INSTANTIATE_TEST_SUITE_P(Io, Snapshots, testing::Values("uring"),
                         [](const auto& test) { return test.param; });

}  // namespace
}  // namespace weft::test
