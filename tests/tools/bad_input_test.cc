#include "tests/tools/pool_fixture.h"

namespace weft::test {
namespace {

using BadInput = PoolFixture;
WEFT_SUITE_ON_BOTH_BACK_ENDS(BadInput);

TEST_P(BadInput, InitRefusesAnImpossibleGeometry) {
  ExpectRefusal(2, "weft init p -k 0 -m 2 d{1..6}", "k");
  ExpectRefusal(2, "weft init p -k 4 -m 0 d{1..6}", "m");
  ExpectRefusal(2, "weft init p -k 200 -m 57 d{1..257}", "256");
  ExpectRefusal(2, "weft init p -k 2147483647 -m 2147483647 d{1..6}", "256");
  ExpectRefusal(2, "weft init p -k 4 -m 2 d{1..5}", "6 disks");
  ExpectRefusal(2, "weft init p d1", "disks");
  ExpectRefusal(2, "weft init p 4+2 d{1..6}", "-k 4 -m 2");
  ExpectRefusal(2, "weft init p --block-size 5000 d{1..3}", "block");
  ExpectRefusal(2, "weft init p --segment-size 1T d{1..3}", "segment");
}

TEST_P(BadInput, InitRefusesWhatIsNotAnEmptyDirectoryOfItsOwn) {
  Do("mkdir -p d1/lost+found mine; echo letter >mine/letter; ln -s d1 link");
  ExpectRefusal(1, "weft init p d1 d2 mine", "mine");
  ExpectRefusal(1, "weft init p d1 d2 mine/letter", "mine/letter");
  ExpectRefusal(1, "weft init p d1 d2 no/parent", "no does not exist");
  ExpectRefusal(1, "weft init mine/letter d1 d2 d3", "mine/letter");
  ExpectRefusal(1, "weft init no/p d1 d2 d3", "no");
  for (const std::string twice : {"d2", "./d2/", "link", "d1/inner"}) {
    ExpectRefusal(2, "weft init p d1 d2 " + twice, twice);
  }
  Expect(0, "weft init p d1 d2 d3", "device");
  ExpectRefusal(1, "weft init other d3 d4 d5", "d3");
}

TEST_P(BadInput, TransfersRefuseBadNamesAndDestinations) {
  Init();
  PutTree();
  ExpectRefusal(1, "weft put p absent", "absent");
  ExpectRefusal(1, "weft put p tree/large tree/large/below", "tree/large");
  ExpectRefusal(1, "weft put p tree/large tree/small", "tree/small");
  ExpectRefusal(2, "weft put p tree/large a/../b", "..");
  ExpectRefusal(1, "weft put p tree/large " + std::string(256, 'n'), "255");
  ExpectRefusal(2, "weft put p -", "NAME");
  ExpectRefusal(2, "weft put p tree --threads 1000", "256");
  ExpectRefusal(1, "weft get p absent out", "absent");
  ExpectRefusal(1, "weft get p tree/small/1 tree/large", "--force");
  ExpectRefusal(1, "weft get p tree tree", "--force");
  ExpectRefusal(1, "weft get p tree -", "tree");
  ExpectRefusal(1, "weft get p tree/large tree --force", "tree/NAME");
  ExpectRefusal(2, "weft get p /", "give a destination");
  ExpectRefusal(1, "weft put p tree/small/1 tree/large/", "tree/large/1");
  ExpectRefusal(2, "weft rebuild p --replace d1", "--replace lacks a value");
  ExpectRefusal(1, "weft ls p absent --json", "absent");
  ExpectRefusal(1, "weft rm p tree/large absent", "absent");
  ExpectRefusal(1, "weft rm p tree", "-r");
}

TEST_P(BadInput, AMalformedPoolFileIsNamed) {
  Init();
  for (const std::string content : {"", "disks = [", "id = 3\ndisks = []", "\xff\x01\x02"}) {
    WriteFile(folder_ / "broken", content);
    ExpectRefusal(1, "weft put broken p", "broken");
  }
  ExpectRefusal(1, "weft status absent", "absent");
  ExpectRefusal(1, "weft status d1", "d1");
  ExpectRefusal(1, "weft inspect p", "p");
}

TEST_P(BadInput, WithTooManyDisksLostNoWrongByteComesOut) {
  Init();
  PutTree();
  Expect(4, "rm -r d1 d3 d5; weft status p");
  const RunResult result = Expect(4, "weft get p tree/large -");
  EXPECT_TRUE(ReadFile(folder_ / "tree/large").starts_with(result.out));
  Expect(4, "weft get p tree/large out", "tree/large");
  Do("test ! -e out");
}

}  // namespace
}  // namespace weft::test
