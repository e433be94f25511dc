// diff and replicate, through the real binary.
#include <gmock/gmock.h>

#include "tests/tools/tree_fixture.h"

namespace weft::test {
namespace {

class Replicate : public TreeFixture {
 protected:
  // The pool `r` is empty, and `p` has the snapshot "one" of `tree`.
  void SetUp() override {
    TreeFixture::SetUp();
    Do("weft init r -k 1 -m 1 r1 r2; mkdir -p tree/d/e; echo x >tree/d/x; echo y >tree/d/e/y; ln "
       "-s d/x tree/link");
    Write("tree/large", 3 * kMiB);
    Store("one");
    // Like ssh, it joins the words and hands them to a shell.
    WriteFile(folder_ / "far", "#!/bin/sh\nexec sh -c \"$*\"\n");
    Do("chmod +x far");
  }

  void Store(const std::string& snapshot) {
    Do("weft put p tree --update --delete; weft snapshot create p " + snapshot);
  }

  std::string SnapshotsOf(const std::string& pool) {
    return Do("weft snapshot list " + pool + " --json | jq -r 'map(.name) | join(\" \")'");
  }

  void ExpectCopied(const std::string& pool = "r", const std::string& options = "") {
    Do("rm -rf got; weft get " + pool + " tree got " + options);
    EXPECT_EQ(Differences("tree", "got"), "");
  }

  // Has the stream pass through a filter on its way.
  static std::string Through(const std::string& filter) {
    return "weft replicate p r --via 'through() { " + filter + " | \"$@\"; }; through'";
  }
};

TEST_P(Replicate, DiffKnowsARenameFromADeleteAndAChangeFromARepack) {
  Do("weft restripe p -k 1 -m 2; weft compact p --threshold 0");
  EXPECT_EQ(Do("weft diff p one --json"), "[]");
  Do(R"(echo new >tree/d/x; echo z >tree/z; rm tree/link; chmod 600 tree/large; weft put p tree --update --delete
        weft mv p tree/d tree/moved; weft snapshot create p two; weft rm p tree/z)");
  EXPECT_EQ(Do("weft diff p one two"),
            "metadata  tree/large\nremoved   tree/link\nrenamed   tree/d/ -> tree/moved/\nmodified "
            " tree/moved/x\nadded     tree/z");
  EXPECT_EQ(Do("weft diff p two --json | jq -c ."),
            R"([{"change":"removed","name":"tree/z","type":"file","old_name":null}])");
  EXPECT_EQ(
      Do("weft diff p two one --json | jq -r '.[] | select(.change == \"renamed\").old_name'"),
      "tree/moved");
  ExpectRefusal(1, "weft diff p absent", "no such snapshot");
  ExpectRefusal(2, "weft diff p one ''", "NEW is empty");
}

TEST_P(Replicate, KeepsHolesLinksAndClonesAndSendsOnlyWhatIsNew) {
  Do(R"sh(truncate -s 1G tree/sparse; echo end >>tree/sparse; ln tree/large tree/same; mkfifo tree/fifo
        setfattr -n user.a -v b tree/d; touch "tree/$(printf 'odd\xff\nname')"; weft put p tree --update; weft cp p tree/large twin
        weft snapshot create p two)sh");
  EXPECT_EQ(Do("weft replicate p r --json | jq -c '[.snapshots, .names, .sent_bytes < 4e6]'"),
            R"([2,["one","two"],true])");
  ExpectCopied();
  EXPECT_EQ(Do("weft ls r -r --json"), Do("weft ls p -r --json"));
  EXPECT_EQ(Do("weft status r --json | jq -c '[.replica, .data_bytes < 4e6]'"), "[true,true]");
  Do("weft mv p tree/d moved; weft cp p twin third; weft snapshot create p three");
  EXPECT_LT(Number("weft replicate p r --json | jq .sent_bytes"), 2000);
  EXPECT_EQ(Do("weft replicate p r --json | jq .snapshots"), "0");
  Do("weft get r third - | cmp - tree/large; weft scrub r");
}

TEST_P(Replicate, AReplicaRefusesChangesUntilItIsPromoted) {
  Do("weft replicate p r");
  for (const std::string change :
       {"put r far", "put r - x </dev/null", "rm r tree/large", "mv r tree x", "cp r tree x",
        "snapshot create r", "snapshot restore r one"}) {
    ExpectRefusal(1, "weft " + change, "is a replica");
  }
  Do("weft scrub r; weft compact r; weft add-disk r r3; weft restripe r -k 2; weft set r "
     "compression=zstd");
  Do("weft replicate --promote r; weft put r far; weft snapshot create r own");
  ExpectCopied();
  ExpectRefusal(1, "weft replicate --promote r", "is no replica");
  ExpectRefusal(1, "weft replicate p r", "has diverged: it was promoted");
}

TEST_P(Replicate, RestoringIsReplicatingTheOtherWayAndTheReplicaGoesOnFromThere) {
  Do("weft replicate p r; rm -r p d? r2; weft init p n1 n2 n3");
  Expect(0, "weft replicate r p", "nothing keeps the snapshot");
  Do("weft rebuild r --replace r2 r2; weft replicate r p; weft replicate --promote p; echo more "
     ">tree/more");
  Store("two");
  EXPECT_LT(Number("weft replicate p r --json | jq .sent_bytes"), 2000);
  ExpectCopied();
  Do("weft snapshot delete r one");
}

TEST_P(Replicate, TheBaseIsKeptOnBothSidesAndDeletionsDoNotTravel) {
  Do("weft snapshot create p; weft snapshot create p; weft replicate p r");
  const std::string bases = " --json | jq -c 'map(.base)'";
  EXPECT_EQ(Do("weft snapshot list p" + bases), "[false,false,true]");
  EXPECT_THAT(Do("weft snapshot list r"), testing::EndsWith("the base of replication"));
  const std::string base = Do("weft snapshot list p --json | jq -r '.[-1].name'");
  ExpectRefusal(1, "weft snapshot delete p " + base, "starts from");
  ExpectRefusal(1, "weft snapshot delete r " + base, "starts from");
  Do("weft snapshot delete p one; weft snapshot create p --keep 1");
  EXPECT_EQ(Do("weft snapshot list p" + bases), "[true,false]");
  Do("weft snapshot create p one");
  Expect(0, "weft replicate p r", "which is one.1 from now on");
  EXPECT_EQ(Do("weft snapshot list r" + bases), "[false,false,false,false,true]");
  ExpectRefusal(2, "weft snapshot prune r", "say which snapshots to keep");
  Do("weft snapshot prune r --keep 1; weft snapshot prune p --keep 1; weft replicate p r");
  EXPECT_EQ(Do("weft snapshot list r" + bases), "[false,false,true]");
  EXPECT_EQ(Do("weft snapshot list p" + bases), "[false,true]");
}

TEST_P(Replicate, TheWrongPoolIsNamedAndLeftAlone) {
  Do("weft replicate p r; weft init q q1 q2; weft put q far; weft snapshot create q");
  ExpectRefusal(1, "weft replicate q r", "is a replica of another pool");
  ExpectRefusal(1, "weft replicate p q", "is not empty");
  ExpectRefusal(1, "weft replicate p p", "is the pool itself");
  ExpectRefusal(1, "weft replicate r p", "has diverged");
  ExpectRefusal(1, "weft replicate p absent", "absent");
  ExpectRefusal(2, "weft replicate p r --via ' '", "the command is empty");
  Do("weft snapshot create p two; weft replicate p r; weft snapshot delete p two --force; echo "
     "more >tree/more");
  Store("three");
  ExpectRefusal(1, "weft replicate p r", "its newest snapshot, two, is not in");
  Do("weft snapshot delete r two --force; weft replicate p r");
  EXPECT_EQ(SnapshotsOf("r"), "one three");
  ExpectCopied();
}

TEST_P(Replicate, ABadStreamIsNamedAndTheNextRunGoesOnFromThere) {
  Do("weft replicate p r; cp -a tree before");
  Write("tree/large", 8 * kMiB);
  Store("two");
  const std::string pass = "stdbuf -o0 head -c ";
  const std::string skip = "dd bs=1 of=/dev/null status=none count=";
  Expect(1, Through(pass + "3000000"), "was cut short");
  Expect(1, Through("{ " + pass + "3000000; " + skip + "1; cat; }"), "is damaged");
  Expect(1, Through("{ " + skip + R"(16; printf "weftsend\2\0\0\0\375\377\377\377"; cat; })"),
         "newer version 2");
  Expect(1, "weft replicate p r --via 'echo Welcome to backup; ./far'",
         "said \"Welcome to backup\"");
  Expect(1, "weft replicate p r --via ./far --remote-program absent", "exited with 127");
  Expect(1, "weft replicate --receive r </dev/null >/dev/null", "did not answer");
  EXPECT_EQ(SnapshotsOf("r"), "one");
  EXPECT_EQ(Do("weft status r --json | jq .receiving"), "true");
  Do("weft get r tree got; diff -r before got; weft compact p; weft compact r");
  EXPECT_LT(Number("weft replicate p r --json | jq .sent_bytes"), 4 * kMiB);
  ExpectCopied();
}

TEST_P(Replicate, AnInterruptedRunKeepsWhatHasCome) {
  Expect(143, R"sh(weft replicate p r --limit 500K & id=$!
      until [[ $(ls r1/segments) ]]; do sleep 0.02; done; kill $id; wait $id)sh");
  EXPECT_EQ(Do("weft ls r"), "");
  EXPECT_LT(Number("weft replicate p r --json | jq .sent_bytes"), 3 * kMiB);
  ExpectCopied();
}

TEST_P(Replicate, AFullReplicaKeepsItsLastSnapshot) {
  WEFT_REQUIRE(kCanMount);
  Write("more", 24 * kMiB);
  ExpectWithMounts(
      0, R"sh(for disk in s1 s2; do mkdir $disk; mount -t tmpfs -o size=20M none $disk; done
      weft init s -k 1 -m 1 s1 s2; weft replicate p s; weft put p more; weft snapshot create p two
      if weft replicate p s; then exit 1; fi
      weft get s tree/large - | cmp - tree/large; test "$(weft ls s)" = tree
      mount -o remount,size=64M s1; mount -o remount,size=64M s2
      weft replicate p s --json | jq -e '.sent_bytes < 20e6'; weft get s more - | cmp - more)sh",
      "s is full");
}

TEST_P(Replicate, UnreadableBytesYieldNoSnapshot) {
  Do("weft replicate p r");
  Write("tree/frail", kMiB);
  Do("find d?/segments -type f >older");
  Store("two");
  Do("find d[12]/segments -type f | grep -vxFf older | xargs rm");
  Do("weft snapshot create p three");
  Expect(4, "weft replicate p r", "three is left out: tree/frail has bytes that cannot be read");
  EXPECT_EQ(SnapshotsOf("r"), "one");
  Do("rm tree/frail");
  Store("four");
  Expect(4, "weft replicate p r", "2 of 3 snapshots could not be read");
  EXPECT_EQ(SnapshotsOf("r"), "one four");
  Do("weft replicate p r");
  ExpectCopied();
}

TEST_P(Replicate, AReplicaThatHasLostDataSaysSoAndCanStartAgain) {
  Do("weft replicate p r; rm r?/segments/*; weft snapshot create p two");
  Expect(4, "weft replicate p r", "has lost data");
  Do("weft snapshot delete r one two --force; weft replicate p r");
  ExpectCopied();
}

TEST_P(Replicate, WhatNoSnapshotWillUseIsFreed) {
  const std::string state =
      "weft status r --json | jq -c '[.receiving, .data_bytes + .held_bytes < 4e6]'";
  Write("tree/more", 4 * kMiB);
  Store("two");
  Expect(1, Through("stdbuf -o0 head -c 6000000"));
  EXPECT_EQ(Do(state), "[true,false]");
  Do("weft snapshot delete p two --force; weft replicate p r");
  EXPECT_EQ(Do(state), "[false,true]");
  Do("weft snapshot create p three; weft replicate p r; weft snapshot delete r three --force");
  EXPECT_EQ(Do(state), "[false,true]");
  Expect(1, Through("stdbuf -o0 head -c 1000000"));
  Do("weft snapshot delete r one --force; weft replicate p r");
  ExpectCopied();
}

TEST_P(Replicate, APromotedPoolUsesNoInodeNumberAgain) {
  Do(R"(weft put p far; weft snapshot create p two; weft rm p far; weft snapshot create p three; weft replicate p r
        weft snapshot delete p two; weft init n n1 n2; weft replicate p n; weft replicate --promote n
        weft put n tree/d/e new; weft snapshot create n four; weft replicate n r)");
  EXPECT_EQ(Do("weft diff r two four"), "removed   far\nadded     new/\nadded     new/y");
}

TEST_P(Replicate, PathsReachTheFarSideAsTextAndEachSideHasItsOwnKey) {
  Do(R"sh(odd='-a b'\''c"$(touch ran);*'; mkdir ./"$odd"; echo far >./"$odd/key"
        weft init ./"$odd/r" e1 e2 --encrypt --key-file ./"$odd/key" --compression zstd
        weft replicate --via ./far --replica-key-file ./"$odd/key" -- p "$odd/r"; test ! -e ran; ln -s ./"$odd" odd)sh");
  ExpectCopied("odd/r", "--key-file odd/key");
  ExpectRefusal(1, "weft replicate p odd/r --via ./far", "--replica-key-file");
  Expect(0, "weft replicate odd/r r --key-file odd/key",
         "the pool is encrypted, and the replica is not");
  ExpectCopied();
}

WEFT_SUITE_ON_ONE_BACK_END(Replicate);

}  // namespace
}  // namespace weft::test
