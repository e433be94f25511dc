// Replication beside mounts of both pools.
#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

class MountedReplica : public MountFixture {
 protected:
  void TearDown() override {
    RunShell("weft unmount copy", Options());
    MountFixture::TearDown();
  }
};

TEST_P(MountedReplica, ShowsOnlyWholeSnapshotsAndRefusesWritesUntilPromoted) {
  Write("first", 4 * kMiB);
  Write("patch", kMiB);
  Do(R"(weft init r r1 r2 r3; mkdir copy; weft mount r copy --writable; cp first m/file; mkdir m/d
        weft snapshot create p one; weft replicate p r; cmp first copy/file)");
  Expect(1, "touch copy/new", "Read-only file system");
  Do("dd if=patch of=m/file bs=1M seek=1 conv=notrunc; mv m/d m/moved; weft snapshot create p two");
  Expect(1, R"(weft replicate p r --via 'cut() { stdbuf -o0 head -c 700000 | "$@"; }; cut')",
         "cut short");
  Do("cmp first copy/file; test -d copy/d; test ! -e copy/moved");
  EXPECT_LT(Number("weft replicate p r --json | jq .sent_bytes"), 600'000);
  EXPECT_TRUE(Eventually([&] { return RunShell("diff -r m copy", Options()).exit_code == 0; }));
  Do("cmp first copy/.snapshots/one/file; weft replicate --promote r; echo new >copy/new; sync "
     "copy/new; weft get r new -");
}

WEFT_SUITE_ON_BOTH_BACK_ENDS(MountedReplica);

}  // namespace
}  // namespace weft::test
