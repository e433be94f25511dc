// format3/ holds three pools of format 3, and a stream of replication. Every later release has to
// read them, so their files never change, and neither does what this test expects.
//
// `plain` and `encrypted` were made at 2+1, with 4 KiB blocks and 64 KiB segments. After the
// snapshot "first" they got compression, a file and a clone, and lost a file. `compact` forwarded
// their segments, and "second" followed. At last a mount was killed with synced lines in its log.
// `plain` also has the snapshot "third", of which `replica` has a part. `stream` is a first copy of
// the other two.
#include <gmock/gmock.h>

#include "tests/pool/released_pool.h"

namespace weft::test {
namespace {

class Format3 : public ReleasedPool {
 protected:
  // The logs are kept without the zeros at their ends.
  Format3() : ReleasedPool("format3") {
    Run("truncate -s 8M */disk?/catalog/log-*; echo passphrase >key; echo second >key2");
  }

  // `get` is the command with its pool and its options.
  void ExpectTheSnapshots(const std::string& get) const {
    Run("rm -rf first second; " + get + " tree first --snapshot first; " + get +
        R"sh( tree second --snapshot second
        for tree in first second; do
          seq 9000 | cmp - $tree/numbers; (head -c 1M /dev/zero; echo end) | cmp - $tree/sparse
          echo note | cmp - $tree/symlink; test $tree/linked -ef $tree/sub/note; test -p $tree/pipe
        done
        seq 5000 | sed s/^/gone/ | cmp - first/gone; test ! -e second/gone
        seq 20000 | cmp - second/packed; cmp second/twin first/numbers)sh");
    EXPECT_EQ(
        Run("stat -c '%a %Y' first/numbers; getfattr --only-values -n user.colour second/twin"),
        "640 1000000000\nblue");
  }

  void ExpectEverything(const std::string& pool, const std::string& key) const {
    const std::string get = "weft get " + pool + "/pool.toml " + key;
    ExpectTheSnapshots(get);
    Run(get + " tree/logged - | cmp - <(seq -f 'line %g' 8)");
  }
};

TEST_F(Format3, IsReadWithItsOpenLogAndWithoutADisk) {
  for (int round = 0; round < 2; ++round) {
    ExpectEverything("plain", "");
    ExpectEverything("encrypted", round == 0 ? "--key-file key" : "--key-file key2");
    Run("rm -rf plain/disk1 encrypted/disk2");
  }
}

TEST_F(Format3, IsRebuiltToTheSameShardsWithNoKey) {
  Run(R"(cd encrypted; mv disk3 old; weft rebuild pool.toml --replace disk3 disk3; diff -r old/segments disk3/segments
         weft scrub pool.toml; rm -r disk1)");
  ExpectEverything("encrypted", "--key-file key");
}

TEST_F(Format3, TakesChanges) {
  for (const std::string pool : {"plain", "encrypted"}) {
    Run("export WEFT_KEY_FILE=$PWD/key; cd " + pool +
        "; weft put pool.toml ../key; weft restripe pool.toml -k 1 -m 2; weft compact pool.toml; "
        "weft scrub pool.toml");
    ExpectEverything(pool, "--key-file key");
  }
}

TEST_F(Format3, AReplicaGoesOnFromWhereItWasCut) {
  EXPECT_EQ(Run("weft status replica/pool.toml --json | jq .receiving"), "true\n");
  ExpectTheSnapshots("weft get replica/pool.toml");
  EXPECT_EQ(Run("weft replicate plain/pool.toml replica/pool.toml --json | jq -c '[.names, "
                ".sent_bytes < 1e6]'"),
            "[[\"third\"],true]\n");
  Run("weft get replica/pool.toml tree/long - | cmp - <(seq 100000 | sed 's/.*/the same line/')");
}

TEST_F(Format3, ItsStreamIsReceived) {
  Run("weft init new n1 n2; weft replicate --receive new <stream >answers");
  ExpectTheSnapshots("weft get new");
}

}  // namespace
}  // namespace weft::test
