#include <csignal>
#include <fstream>
#include <iterator>
#include <random>

#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

class ReadOnlyMount : public PoolFixture {
 protected:
  void SetUp() override {
    if (!WEFT_HAS_FUSE) GTEST_SKIP() << "weft was built without libfuse3";
    PoolFixture::SetUp();
    if (IsSkipped()) return;
    Init();
    PutTree();
    const RunResult mount = RunShell("mkdir m; weft mount p m", Options());
    for (const char* cause : {"fuse: ", "fusermount3: "}) {
      if (mount.exit_code == 1 && mount.err.starts_with(cause)) GTEST_SKIP() << mount.err;
    }
    ASSERT_EQ(mount.exit_code, 0) << mount;
    is_mounted_ = true;
  }

  void TearDown() override {
    if (is_mounted_) Do("fusermount3 -uz m");
  }

  Mounts mounts_;
  bool is_mounted_ = false;
};
WEFT_SUITE_ON_BOTH_BACK_ENDS(ReadOnlyMount);

TEST_P(ReadOnlyMount, OrdinaryToolsWorkOnItHealthyAndDegraded) {
  Do(R"(ln -s large tree/link; mkdir tree/{empty,wide}; touch tree/wide/a-rather-long-name-{1..2000}
        chmod 600 tree/large; weft put p tree; weft put p tree second
        diff -r --no-dereference tree m/tree; df m
        rm -r d1 d5
        tar -C m/second -c . | tar -C tree -d; rsync -a m/second/ synced; diff -r tree synced)");
  Expect(1, "touch m/new", "Read-only");
}

TEST_P(ReadOnlyMount, RandomSeeksAreExact) {
  const std::string content = Write("file", 3 * kMiB);
  Do("weft put p file; rm -r d2");
  std::ifstream file(folder_ / "m/file", std::ios::binary);
  std::mt19937 random(1);
  for (int i = 0; i < 200; ++i) {
    std::string bytes(random() % 20000, '\0');
    const size_t offset = random() % (content.size() - bytes.size());
    file.seekg(static_cast<std::streamoff>(offset)).read(bytes.data(), std::ssize(bytes));
    ASSERT_TRUE(file && bytes == content.substr(offset, bytes.size())) << offset;
  }
}

TEST_P(ReadOnlyMount, NewCommitsAppearAndAnOpenFileKeepsItsVersion) {
  Write("newer", 3 * kSegment);
  Do(R"(exec 3<m/tree/large 4<m/tree/small/9
        weft put p newer tree/large; weft rm p tree/small/[1-8]; weft compact p
        cmp m/tree/large newer; cmp - tree/large <&3; cmp - tree/small/9 <&4)");
  EXPECT_EQ(Do("ls m/tree/small"), "0\n9");
}

TEST_P(ReadOnlyMount, AnOpenFileHoldsBackNoOtherFilesSpace) {
  Write("kept", 100);
  Do("weft put p kept");
  std::ifstream kept(folder_ / "m/kept");
  Do("cat m/tree/large >/dev/null; weft rm p -r tree");
  EXPECT_TRUE(Eventually([&] {
    Do("weft compact p");
    return Shards("d?").size() == 6;
  }));
  EXPECT_EQ(std::string(std::istreambuf_iterator(kept), {}), ReadFile(folder_ / "kept"));
}

TEST_P(ReadOnlyMount, UnreadableDataIsAnErrorAndTheRestIsRead) {
  const std::string content = ReadFile(folder_ / "tree/large");
  for (size_t block = 0; block < 3; ++block)
    Flip(Locate(content, kStripe + block * kBlock), kBlock);
  EXPECT_TRUE(content.starts_with(Expect(1, "cat m/tree/large", "Input/output error").out));
  Do("cmp -i 28672 m/tree/large tree/large; diff -r m/tree/small tree/small");
}

TEST_P(ReadOnlyMount, InTheForegroundASignalUnmounts) {
  Do("mkdir front");
  Process server = StartWeft({"mount", "-f", "p", "front"}, Options());
  ASSERT_TRUE(Eventually([&] { return Do("ls front") == "tree"; }));
  server.Signal(SIGINT);
  EXPECT_EQ(server.Wait().exit_code, 0);
  EXPECT_EQ(Do("ls front"), "");
  Expect(1, "weft mount p tree", "empty");
  Expect(1, "rm -r d1; mkdir d1; weft mount p d1", "belongs there");
}

}  // namespace
}  // namespace weft::test
