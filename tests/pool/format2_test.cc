// format2/ holds a pool that release 1.1 wrote. Every later release has to read and rebuild it, so
// its files never change, and neither does what this test expects.
//
// It was made at 2+1 with 4 KiB blocks and 16 KiB segments, and given a tree with every kind of
// file. After the snapshot "first", one file was removed, one replaced and one moved. The pool got
// two more disks and became 3+2, which coded the snapshot's segments anew. It was scrubbed, and a
// put that was killed left an orphan.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "base/bytes.h"
#include "tests/pool/released_pool.h"
#include "weft/volume.h"

namespace weft::test {
namespace {

// As List gives them. The files that are in only one tree come last.
constexpr std::string_view kInBothTrees =
    "tree/acl file 1 432 0 0 7 1000000000 123456789 7\n"
    "tree/linked file 3 2541 12 34 19 1000000000 123456789 19\n"
    "tree/loop block 1 420 0 0 0 1000000000 123456789 7 0\n"
    "tree/null character 1 420 0 0 0 1000000000 123456789 1 3\n"
    "tree/numbers file 1 420 0 0 43893 1000000000 123456789 43893\n"
    "tree/pipe fifo 1 420 0 0 0 1000000000 123456789\n"
    "tree/socket socket 1 493 0 0 0 1000000000 123456789\n"
    "tree/sparse file 1 420 0 0 8388608 1000000000 123456789 24576\n"
    "tree/sub directory 2 488 0 0 0 1000000000 123456789\n"
    "tree/sub/again file 3 2541 12 34 19 1000000000 123456789 19\n"
    "tree/sub/note file 3 2541 12 34 19 1000000000 123456789 19\n"
    "tree/symlink symlink 1 511 0 0 8 1000000000 123456789 sub/note\n";
constexpr std::string_view kOnlyNow =
    "tree/changed file 1 420 0 0 7 1100000000 0 7\n"
    "tree/sub/moved file 1 420 0 0 0 1000000000 123456789 0\n";
constexpr std::string_view kOnlyInTheSnapshot =
    "tree/changed file 1 420 0 0 6 1000000000 123456789 6\n"
    "tree/empty file 1 420 0 0 0 1000000000 123456789 0\n"
    "tree/gone file 1 420 0 0 23893 1000000000 123456789 23893\n";

class Format2 : public ReleasedPool {
 protected:
  Format2() : ReleasedPool("format2") {}

  // `snapshot` is empty for the present tree.
  std::map<std::string, std::string> AttributesOf(const std::string& snapshot,
                                                  const std::string& name) const {
    Volume volume(folder_ / "pool.toml", VolumeMode::kReadOnly);
    const std::filesystem::path top = snapshot.empty() ? "" : ".snapshots/" + snapshot;
    NodeId node = kRootNode;
    for (const auto& part : top / "tree" / name) {
      node = volume.LookUp(node, part.string()).value().inode;
    }
    std::map<std::string, std::string> attributes;
    for (const std::string& key : volume.ListAttributes(node)) {
      attributes[key] = fmt::format(
          "{:02x}", fmt::join(base::AsBytes(volume.GetAttribute(node, key).value()), ""));
    }
    return attributes;
  }

  std::string List(const std::string& options) const {
    return Run("weft ls pool.toml tree -r --json " + options + R"( | jq -r '
        sort_by(.name | test("changed|empty|gone|moved"))[] |
        [.name, .type, .links, .mode, .uid, .gid, .size, .mtime, .mtime_nanoseconds,
         .data_bytes, .target, .major, .minor] | map(values) | join(" ")')");
  }

  void ExpectWhatBothTreesHave(const std::string& snapshot) const {
    EXPECT_EQ(Run(fmt::format(R"(get() {{ weft get pool.toml tree/$1 - {}; }}
        get numbers | cmp - <(seq 9000); get linked; get sub/again; get acl
        get sparse | grep -abo 'island .'; get sparse | tr -d '\0' | wc -c)",
                              snapshot.empty() ? "" : "--snapshot " + snapshot)),
              "never a wrong byte\nnever a wrong byte\nsecret\n"
              "1048576:island 0\n2097152:island 1\n3145728:island 2\n"
              "4194304:island 3\n5242880:island 4\n6291456:island 5\n48\n");
    using Attributes = std::map<std::string, std::string>;
    EXPECT_EQ(AttributesOf(snapshot, "numbers"), (Attributes{{"user.colour", "626c7565"}}));
    EXPECT_EQ(AttributesOf(snapshot, "acl"),
              (Attributes{{"system.posix_acl_access",
                           "0200000001000600ffffffff02000600a406000004000000ffffffff"
                           "10000600ffffffff20000000ffffffff"}}));
    EXPECT_EQ(AttributesOf(snapshot, "sub"),
              (Attributes{{"system.posix_acl_default",
                           "0200000001000700ffffffff04000500ffffffff08000500a5060000"
                           "10000500ffffffff20000000ffffffff"},
                          {"user.empty", ""}}));
  }

  void ExpectBothTrees() const {
    EXPECT_EQ(List(""), fmt::format("{}{}", kInBothTrees, kOnlyNow));
    EXPECT_EQ(List("--snapshot first"), fmt::format("{}{}", kInBothTrees, kOnlyInTheSnapshot));
    EXPECT_EQ(Run("weft ls pool.toml tree -r --json | jq -c 'map(.inode)'"),
              "[3,16,7,8,9,10,11,12,13,14,7,5,7,15]\n");
    ExpectWhatBothTreesHave("");
    ExpectWhatBothTreesHave("first");
    EXPECT_EQ(Run("weft get pool.toml tree/changed -; "
                  "weft get pool.toml tree/changed - --snapshot first; "
                  "weft get pool.toml tree/gone - --snapshot first | cmp - <(seq 5000 -1 1)"),
              "second\nfirst\n");
  }

  std::string Status() const {
    return Run(
        "weft status pool.toml --json | "
        "jq -c '[.state, .format, .k, .m, .snapshots, .last_scrub.fault_count, .segments]'");
  }
};

TEST_F(Format2, ThePoolIsReadAndRebuilt) {
  ExpectBothTrees();
  EXPECT_EQ(Status(), "[\"healthy\",2,3,2,1,0,9]\n");
  EXPECT_EQ(Run("weft scrub pool.toml --dry-run --json | jq .fault_count"), "0\n");
  Run("weft compact pool.toml");  // The orphan goes.
  for (const char* disks : {"1 2", "3 4"}) {
    ExpectTheSameShardsFromARebuild(disks);
    ExpectBothTrees();
  }
}

TEST_F(Format2, ThePoolIsWrittenToAndItsSnapshotIsRestored) {
  Run("echo new | weft put pool.toml - new; weft restripe pool.toml -k 4 -m 1");
  ExpectBothTrees();
  const std::string then = List("--snapshot first");
  Run("weft snapshot restore pool.toml first; weft snapshot delete pool.toml first; "
      "weft compact pool.toml");
  EXPECT_EQ(List(""), then);
  ExpectWhatBothTreesHave("");
  Run("weft rm pool.toml -r tree");
  EXPECT_EQ(Status(), "[\"healthy\",3,4,1,0,0,0]\n");
}

}  // namespace
}  // namespace weft::test
