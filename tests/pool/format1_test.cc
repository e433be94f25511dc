// format1/ holds a pool and a set of shards that release 1.0 wrote. Every later release has to read
// and rebuild them, so those files never change, and neither does what this test expects.
//
// The pool was made at 2+1 with 4 KiB blocks and 16 KiB segments, given a fourth disk, raised to
// 2+2 and scrubbed. Its catalog has more than one table, and a deleted file.
#include "tests/pool/released_pool.h"

namespace weft::test {
namespace {

class Format1 : public ReleasedPool {
 protected:
  Format1() : ReleasedPool("format1") {}

  void ExpectTheTree() const {
    EXPECT_EQ(Run("rm -rf out; weft get pool.toml tree out; cd out; seq 9000 | cmp - numbers; "
                  "find . -mindepth 1 -printf '%P %y %m %T@ %l\\n' | LC_ALL=C sort; cat sub/*"),
              "empty f 600 1000000000.1234567890 \n"
              "link l 777 1000000000.1234567890 sub/note\n"
              "numbers f 644 1000000000.1234567890 \n"
              "sub d 750 1000000000.1234567890 \n"
              "sub/note f 755 1000000000.1234567890 \n"
              "never a wrong byte\n");
  }
};

TEST_F(Format1, ThePoolIsReadRebuiltAndWrittenTo) {
  ExpectTheTree();
  EXPECT_EQ(Run("weft status pool.toml --json | jq -c '[.state, .k, .m, .stored_bytes]'"),
            "[\"healthy\",2,2,43912]\n");
  EXPECT_EQ(Run("weft scrub pool.toml --dry-run --json | jq .fault_count"), "0\n");
  for (const char* pair : {"1 2", "3 4"}) {
    ExpectTheSameShardsFromARebuild(pair);
    ExpectTheTree();
  }
  Run("echo new | weft put pool.toml - new; weft compact pool.toml");
  ExpectTheTree();
}

TEST_F(Format1, TheShardsAreJoinedAndMended) {
  Run("cp -r shards old; rm shards/numbers.0[02].weft; weft join shards/* -o out; "
      "seq 40000 | cmp - out; weft mend shards/*; diff -r old shards");
}

}  // namespace
}  // namespace weft::test
