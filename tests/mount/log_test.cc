// What `fsync` has acknowledged through the log: beside other commands, and after a crash.

#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

class MountLog : public MountFixture {
 protected:
  // A file that stays open, so that the turn does too. Gives all that it holds.
  std::string AppendAndSync(int times) {
    if (!file_) file_ = Open("m/file", O_WRONLY | O_CREAT);
    for (int i = 0; i < times; ++i) {
      const std::string line = std::to_string(bytes_.size()) + std::string(500, 'x') + ".";
      file_->Write(std::ssize(bytes_), line);
      file_->Sync();
      bytes_ += line;
    }
    return bytes_;
  }

  std::optional<Descriptor> file_;
  std::string bytes_;
};
WEFT_SUITE_ON_BOTH_BACK_ENDS(MountLog);

TEST_P(MountLog, CommandsAndASecondMountSeeIt) {
  Do("mkdir n; weft mount p n");
  for (int round = 0; round < 4; ++round) {
    const std::string bytes = AppendAndSync(5);
    EXPECT_EQ(Do("weft get p file -"), bytes);
    EXPECT_TRUE(Eventually([&] { return ReadFile(folder_ / "n/file") == bytes; }));
  }
  Do("weft unmount n; weft scrub p --dry-run; weft status p");
  file_.reset();
}

TEST_P(MountLog, ItOutlastsAKillAndTheLossOfTwoOfItsThreeDisks) {
  const std::string bytes = AppendAndSync(10);
  KillServer();
  file_.reset();
  EXPECT_EQ(Do("weft unmount m || true; ls d?/catalog/log-* | wc -l"), "3");
  Do("rm -r d1 d2");
  const std::string before = Fingerprint("d?");
  EXPECT_EQ(Do("weft get p file -"), bytes);
  EXPECT_EQ(Fingerprint("d?"), before);
  Do("weft rebuild p --replace d1 d1 --replace d2 d2; rm -r d3 d4; test -z \"$(find d? -name "
     "'log-*')\"");
  EXPECT_EQ(Do("weft get p file -"), bytes);
}

// An image is copied while its file system is mounted, so it has just what had reached the device.
TEST_P(MountLog, ItOutlastsAPowerCutOnExt4) {
  if (!mounts_.are_allowed()) GTEST_SKIP() << "only root can mount an image";
  StopServer();
  Do(R"(rm -r p d?; for i in 1 2 3; do truncate -s 32M image$i; mkfs.ext4 -q image$i; mkdir e$i; mount -o loop image$i e$i; done
        weft init p -k 2 -m 1 e{1..3}/weft)");
  StartServer();
  const std::string bytes = AppendAndSync(20);
  KillServer();
  file_.reset();
  EXPECT_EQ(Do(R"(for i in 1 2 3; do cp image$i cut$i; done; weft unmount m || true; umount e1 e2 e3
                  trap 'umount e2 e3' EXIT; for i in 2 3; do mount -o loop cut$i e$i; done
                  ls e2/weft/catalog/log-* >/dev/null; echo | weft put p - other --degraded; weft get p file -)"),
            bytes);
}

TEST_P(MountLog, TheMemoryOptionIsChecked) {
  StopServer();
  Expect(2, "weft mount p m -o memory=lots", "give a size");
  Expect(2, "weft mount p m -o memory=1M", "64 MiB");
  StartServer("rw,memory=64M");
  const std::string bytes = AppendAndSync(3);
  EXPECT_EQ(ReadFile(folder_ / "m/file"), bytes);
  file_.reset();
}

}  // namespace
}  // namespace weft::test
