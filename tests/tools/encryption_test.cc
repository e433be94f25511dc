// Encryption and compression, through the real binary.
#include "tests/tools/sick_disks.h"

namespace weft::test {
namespace {

using testing::HasSubstr;

class Encryption : public SickDisks {
 protected:
  void InitEncrypted(const std::string& more = "") {
    Do("echo first >key; echo second >other");
    Expect(0,
           "weft init p --block-size 4k --segment-size 256k -k 3 -m 2 d{1..6} --encrypt --key-file "
           "key " +
               more,
           "a lost key is lost data");
  }
  void NameTheKeyInThePoolFile() { Do("echo 'key_file = \"key\"' >>p"); }
};

TEST_P(Encryption, NothingThatAUserGaveIsOnTheDisks) {
  InitEncrypted("--cipher chacha20-poly1305");
  NameTheKeyInThePoolFile();
  Do(R"(mkdir tree; yes hidden | head -c 1M >tree/hidden-name || true; ln -s hidden-target tree/link
        setfattr -n user.hidden -v hidden tree/hidden-name)");
  PutTree();
  Do("weft snapshot create p hidden-snapshot; weft add-disk p d7; grep -q key_file p");
  Expect(1, "grep -r hidden d?");
  ExpectTreeIsExact();
  EXPECT_EQ(Status("[.encrypted, .cipher]"), R"([true,"chacha20-poly1305"])");
  EXPECT_EQ(Do("weft snapshot list p --json | jq -r '.[].name'"), "hidden-snapshot");
}

TEST_P(Encryption, ABadKeyIsNamedAndNothingIsWritten) {
  InitEncrypted();
  Do(": >empty; echo >newline");
  const std::vector<std::pair<std::string, std::string>> keys = {
      {"", "needs its key"},
      {"--key-file other", "wrong key: the key file other"},
      {"--key-file absent", "absent: No such file"},
      {"--key-file empty", "is empty"},
      {"--key-file newline", "is empty"},
      {"--key-file /dev/zero", "too long"},
      {"--key-command 'echo first; exit 3'", "the key command exited with 3"}};
  for (const auto& [option, message] : keys) ExpectRefusal(1, "weft put p key " + option, message);
  for (const std::string command : {"ls p", "get p x", "rm p x", "compact p", "restripe p",
                                    "snapshot create p", "scrub p --mend-catalog"}) {
    ExpectRefusal(1, "weft " + command, "needs its key");
  }
  ExpectRefusal(1, "weft scrub p --key-file other", "wrong key");
  ExpectRefusal(1, "weft init q e1 e2 --encrypt", "needs a key");
  ExpectRefusal(2, "weft init q e1 e2 --key-file key", "needs --encrypt");
}

TEST_P(Encryption, TheKeyComesFromAnOptionThenTheEnvironmentThenThePoolFile) {
  InitEncrypted();
  Do("echo data | weft put p - x --key-command 'cat; printf first'; weft ls p --key-file <(echo "
     "first)");
  Do("echo 'key_file = \"other\"' >>p; WEFT_KEY_FILE=key weft ls p; WEFT_KEY_FILE=other weft ls p "
     "--key-file key");
  Expect(1, "weft ls p", "wrong key");
  Expect(0, "weft scrub p", "going on without the key");
  EXPECT_EQ(Do("sed -i s/other/key/ p; cd /; weft get $OLDPWD/p x -"), "data");
}

TEST_P(Encryption, AChangeThatLocksThePoolFileOutIsWarnedOf) {
  InitEncrypted();
  NameTheKeyInThePoolFile();
  EXPECT_THAT(Expect(0, "weft key add p --new-key-file other").err,
              testing::Not(HasSubstr("warning")));
  Expect(0, "weft key remove p", "opens no key slot now");
}

TEST_P(Encryption, OnlyARestripeExpandsWhatWasCompressed) {
  Init("-k 2 -m 1 d1 d2 d3 --compression zstd");
  Do(R"(mkdir tree; for i in {1..40}; do seq -f 'the same words again %g' 2000 >tree/$i; done; weft put p tree
        weft rm p tree/{1..40..2}; rm tree/{1..40..2}; weft set p compression=off; weft compact p)");
  EXPECT_EQ(Status("[.compression_ratio > 5, .uncompressed_bytes < 1.1e6]"), "[true,true]");
  Do("weft restripe p; weft get p tree copy; diff -r tree copy");
  EXPECT_EQ(Status(".compression_ratio == 1"), "true");
}

TEST_P(Encryption, ATerminalIsAskedAndShowsNothing) {
  const std::string type =
      R"(type() { (for line in "${@:2}"; do until grep -qs ': $' shown; do sleep 0.02; done; sleep 0.2; echo "$line"; done) |
                                       script -qec "$1" /dev/null >shown; }; )";
  Do(type + "type 'weft init p d1 d2 --encrypt' sesame sesame; grep -q Again shown; rm shown");
  EXPECT_THAT(Do(type + "type 'weft put p p' sesame; cat shown"),
              testing::AllOf(HasSubstr("Passphrase for"), testing::Not(HasSubstr("sesame"))));
  EXPECT_EQ(Do("weft ls p --key-command 'echo sesame'"), "p");
}

TEST_P(Encryption, SlotsAreAddedChangedAndRemovedButForTheLast) {
  InitEncrypted();
  Do("echo third >new; weft put p new --key-file key; weft key add p --key-file key --new-key-file "
     "other");
  ExpectRefusal(1, "weft key add p --key-file key --new-key-file other",
                "opens a key slot already");
  Expect(0, "mv d2 away; weft key change p --key-file other --new-key-file new; mv away d2",
         "old key slots are still on");
  Expect(1, "weft ls p --key-file other", "wrong key");
  EXPECT_EQ(Do("weft key list p --json | jq -c 'map(.slot)'"), "[0,1]");
  Do("weft rebuild p; weft key remove p 0 --key-file new");
  Expect(1, "weft ls p --key-file key", "wrong key");
  ExpectRefusal(1, "weft key remove p --key-file new", "last key slot");
  EXPECT_EQ(Do("weft get p new - --key-file new; ls d?/catalog/root-* | wc -l"), "third\n6");
}

TEST_P(Encryption, RepairNeedsNoKeyAndNamesLossesOnlyWithIt) {
  InitEncrypted("--compression zstd");
  Write("tree/large", 3 * kSegment);
  Do("weft put p tree --key-file key");
  Do(R"(rm -r d1; weft rebuild p --heal; weft rebuild p --replace d1 d1; weft add-disk p d7; weft remove-disk p d2
        rm p; weft assemble p d[13-7]; weft scrub p; weft status p; weft watch p --test; weft set p min-parity=1
        for file in d3/{tables,segments}/* d3/catalog/root-*; do weft inspect $file >/dev/null; done)");
  Do("first=$(ls d3/segments | head -1); for file in d?/segments/${first%.*}.*; do head -c 4k "
     "/dev/urandom | dd of=$file bs=4k seek=2 conv=notrunc; done");
  EXPECT_THAT(Expect(4, "weft scrub p --json", "with the key").out, HasSubstr(R"("segment":")"));
  Expect(4, "weft scrub p --key-file key", "tree/large: cannot read bytes");
}

TEST_P(Encryption, CompressionIsASettingThatARestripeApplies) {
  Init();
  Do("mkdir tree; seq 300000 >tree/text");
  PutTree();
  const uint64_t plain = Number("cat d?/segments/* | wc -c");
  EXPECT_EQ(Do("weft set p compression=zstd:5 --json | jq -r .compression; weft restripe p"),
            "zstd:5");
  EXPECT_LT(Number("cat d?/segments/* | wc -c"), plain / 2);
  EXPECT_EQ(
      Status(".compression_ratio > 2 and .data_bytes + .snapshot_bytes + .held_bytes + "
             ".reclaimable_bytes + .slack_bytes + .parity_bytes == ([.disks[].used_bytes] | add)"),
      "true");
  EXPECT_THAT(Do("weft status p"), HasSubstr("zstd:5; the ratio is"));
  ExpectTreeIsExact();
  Do("weft set p compression=off; weft restripe p");
  EXPECT_EQ(Status(".compression_ratio == 1"), "true");
  ExpectTreeIsExact();
  for (const std::string bad : {"gzip", "zstd:0", "zstd:20", "zstd:", ""})
    ExpectRefusal(2, "weft set p compression=" + bad, "give off, zstd");
}

// At the usual sizes, frames straddle batches, and a file straddles segments.
TEST_P(Encryption, LargeMixedFilesComeBackWholeAndInRanges) {
  Write("random", 9 * kMiB + 1);
  Do("echo key >key; (cat random; seq 2000000; head -c 9M /dev/zero; cat random) >mixed");
  for (const std::string options :
       {"--compression zstd", "--encrypt", "--encrypt --compression zstd:1"}) {
    Do("export WEFT_KEY_FILE=key; rm -rf p d?; weft init p -k 3 -m 1 --segment-size 16M d{1..4} " +
       options + R"(
        weft put p mixed; rm -r d2; weft get p mixed - | cmp - mixed
        weft get p mixed - --offset 9400000 --length 8000001 | cmp - <(tail -c +9400001 mixed | head -c 8000001))");
  }
}

INSTANTIATE_TEST_SUITE_P(Io, Encryption, testing::Values("posix"),
                         [](const auto& test) { return test.param; });

}  // namespace
}  // namespace weft::test
