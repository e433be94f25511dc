#include "tests/tools/pool_fixture.h"

namespace weft::test {
namespace {

using ShardFiles = PoolFixture;
WEFT_SUITE_ON_BOTH_BACK_ENDS(ShardFiles);

TEST_P(ShardFiles, AnyKShardsInAnyOrderUnderAnyNamesGiveTheFile) {
  for (const size_t size : {size_t{0}, size_t{1}, kMiB + 1}) {
    Write("f", size);
    Do(R"(rm -rf s x y z; mkdir s; weft split f -k 3 -m 2 s
          mv s/f.04.weft x; mv s/f.01.weft y; mv s/f.03.weft z
          weft join z x y -o out --force; cmp f out; weft join y z x -o - | cmp - f)");
  }
  EXPECT_EQ(Do("weft inspect x --json | jq -c '[.kind, .intact, .k, .m]'"),
            R"(["shard",true,3,2])");
}

TEST_P(ShardFiles, DuplicatesAndStrangersAreRecognised) {
  Write("f", 100000);
  Write("g", 100000);
  Do("mkdir s; weft split f -k 3 -m 2 s; weft split g -k 3 -m 2 s; cp s/f.00.weft twin");
  const std::string warnings =
      Expect(0, "weft join s/g.02.weft s/f.0[034].weft twin g -o - | cmp - f", "twin").err;
  EXPECT_THAT(warnings, testing::HasSubstr("g.02.weft"));
  ExpectRefusal(4, "weft join s/g.02.weft s/f.0[03].weft twin -o out", "3");
}

TEST_P(ShardFiles, MendRestoresDamagedAndMissingShardsExactly) {
  const std::string content = Write("f", kMiB);
  Do("mkdir s{1..5}; weft split f -k 3 -m 2 s{1..5}; cksum s?/* >sums; rm s5/*");
  Flip(Locate(content, 100, "s?"));
  Do("truncate -s 200000 s2/*; weft join s?/* -o - | cmp - f");
  Do("weft mend s?/* s5/f.04.weft; cksum s?/* | diff - sums");
  EXPECT_EQ(Do("weft mend s?/* --json | jq .fault_count"), "0");
}

TEST_P(ShardFiles, ADirectoryStandsForItsShardsAndGetsBackTheOneThatItLost) {
  Write("whole", 100'000);
  Do("weft split whole -k 2 -m 1 s1 s2 s3; mv s2/whole.01.weft lost");
  Do("weft join s1 s2 s3 -o joined; cmp whole joined; weft mend s1 s2 s3; cmp lost s2/*");
}

TEST_P(ShardFiles, ShardsThatHaveLostTheirPlacesAreSpreadOverTheRestWithAWarning) {
  Write("f", 100'000);
  for (const char* shards : {"s{1..5}", "s?/*"}) {
    Do("rm -rf s?; weft split f -k 3 -m 2 s{1..5}; rm -r s2 s4");
    Expect(0, std::string("weft mend ") + shards, "one failure can take both");
    EXPECT_EQ(Do("echo s? s?/*"),
              "s1 s3 s5 s1/f.00.weft s1/f.01.weft s3/f.02.weft s3/f.03.weft s5/f.04.weft");
  }
}

TEST_P(ShardFiles, BadRequestsChangeNothing) {
  Write("f", 1000);
  Do("mkdir s t");
  ExpectRefusal(2, "weft split f -k 3 s", "-m");
  ExpectRefusal(2, "weft split f -k 255 -m 2 s", "256");
  ExpectRefusal(2, "weft split f -k 2 -m 1 s t", "3");
  ExpectRefusal(1, "weft split absent -k 2 -m 1 s", "absent");
  Do("weft split f -k 2 -m 1 s; rm s/f.00.weft");
  ExpectRefusal(1, "weft split f -k 2 -m 1 s", "f.01.weft");
  ExpectRefusal(1, "weft join s/* -o f", "--force");
}

}  // namespace
}  // namespace weft::test
