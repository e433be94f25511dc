// The mount on an encrypted and compressed pool.
#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

class MountWithFrames : public MountFixture {
 protected:
  void Remake(const std::string& disks, const std::string& before = "") {
    StopServer();
    Do("rm -r p d?; echo key >key; " + before +
       "weft init p --encrypt --key-file key --compression zstd " + disks);
    StartServer("rw,key-file=key");
  }
};

TEST_P(MountWithFrames, WhatIsNotCommittedYetReadsBackAndWhatIsSyncedOutlastsAKill) {
  Remake("-k 4 -m 2 d{1..6}");
  Write("random", 7 * kMiB + 1);
  Do("(cat random; seq 1000000; head -c 9M /dev/zero; cat random) >mixed");
  Do("for i in 1 2; do (cp mixed m/$i; dd if=m/$i iflag=direct bs=1M status=none | cmp - mixed) & "
     "ids+=($!); done; for id in ${ids[@]}; do wait $id; done");
  Do("for i in 1 2 3 4 5; do echo hidden >>m/lines; sync m/lines; done");
  KillServer();
  Expect(1, "grep -r hidden d?");
  Do("rm -r d1 d2; weft rebuild p --replace d1 d1 --replace d2 d2; rm -r d3 d4");
  EXPECT_EQ(
      Do("export WEFT_KEY_FILE=key; weft get p 1 - | cmp - mixed; weft get p lines - | wc -l"),
      "5");
}

TEST_P(MountWithFrames, TheServerDumpsNoCoreAndTakesAKeyFromAPipe) {
  Remake("d1 d2");
  StopServer();
  Expect(1, "weft mount p m", "needs its key");
  Do("weft mount p m -w --key-file <(echo key); echo x >m/x; weft unmount m");
  if (!mounts_.are_allowed()) GTEST_SKIP() << "only root can become another user";
  // The files in /proc of a process that is not dumpable belong to root.
  EXPECT_EQ(Do(R"sh(chmod -R a+rX .; cp "$(command -v weft)" .; mkfifo -m 666 pipe
    setpriv --reuid nobody --regid nogroup --clear-groups ./weft get p x - --key-file pipe >/dev/null & exec 3>pipe
    for i in {1..200}; do owner=$(stat -c %U /proc/$!/environ); [[ $owner == root ]] && break; sleep 0.05; done
    echo key >&3; exec 3>&-; wait $!; echo $owner)sh"),
            "root");
}

TEST_P(MountWithFrames, AFullPoolSaysSoInWriteWhateverTheData) {
  if (!mounts_.are_allowed()) GTEST_SKIP() << "only root can make small disks";
  Remake("-k 2 -m 1 e{1..3}",
         "for i in 1 2 3; do mkdir e$i; mount -t tmpfs -o size=6M tmpfs e$i; done; ");
  Write("random", 16 * kMiB);
  Do("head -c 20M /dev/zero >m/zeros");
  Expect(1, "dd if=random of=m/random bs=100k", "error writing 'm/random': No space left");
  Do("sync m");
  EXPECT_EQ(StopServer(), "weft: warning: the pool is full\n");
  Do("export WEFT_KEY_FILE=key; weft get p random copy; test $(stat -c %s copy) -gt 7000000; cmp "
     "-n $(stat -c %s copy) copy random");
}

WEFT_SUITE_ON_ONE_BACK_END(MountWithFrames, "posix");

}  // namespace
}  // namespace weft::test
