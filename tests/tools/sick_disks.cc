#include "tests/tools/sick_disks.h"

#include <csignal>
#include <cstdlib>
#include <stdexcept>

namespace weft::test {

void SickDisks::SetUp() {
  if (!mounts_.are_allowed()) GTEST_SKIP() << "this test mounts file systems, which needs root";
  // A leak check stops every thread at exit, and so would wait for one that a hung disk holds.
  setenv("LSAN_OPTIONS", "detect_leaks=0", 1);
  PoolFixture::SetUp();
  if (IsSkipped()) return;
  const std::string lacking = Lacking("losetup mkfs.ext4 fsfreeze bindfs", "ext4 fuse");
  if (!lacking.empty()) GTEST_SKIP() << lacking;
  const RunResult probe = RunShell("losetup --find && test -w /dev/fuse", Options());
  if (probe.exit_code != 0) GTEST_SKIP() << "no loop device or no FUSE here: " << probe.err;
}

void SickDisks::TearDown() {
  if (!mounts_.are_allowed()) return;
  for (const auto& daemon : daemons_) daemon->Signal(SIGCONT);
  RunShell(R"(for disk in $(cat real_disks); do mountpoint -q $disk && fsfreeze -u $disk; done)",
           Options());
  commands_.clear();
  // The last first, since an image may lie on an earlier one. A loop device goes with its mount.
  RunShell(R"(findmnt -rn -o TARGET | grep -F "$(pwd -P)/" | tac | xargs -r -n 1 umount -l)",
           Options());
  daemons_.clear();
}

std::string SickDisks::Lacking(const std::string& programs, const std::string& types) {
  return Do("for program in " + programs + R"(; do
      command -v $program >/dev/null || echo "$program is not installed"; done
    for type in )" +
            types + R"(; do
      grep -qw $type /proc/filesystems || echo "this kernel has not loaded $type"; done)");
}

void SickDisks::AddRealDisks(const std::string& folders, const std::string& size,
                             const std::string& mkfs, const std::string& images) {
  const RunResult made =
      Expect(0, "for disk in " + folders + "; do image=" + images + "/$disk.img; truncate -s " +
                    size + " $image; " + mkfs +
                    " $image >/dev/null; mkdir -p $disk; mount -o loop $image $disk\n" +
                    "echo $disk >>real_disks; done");
  // To go on would be to freeze or shut down the file system that the folder lies on.
  if (made.exit_code != 0) throw std::runtime_error("cannot mount " + folders);
}

const Process& SickDisks::AddFuseDisk(const std::string& folder) {
  Do("mkdir -p " + folder + " " + folder + ".real");
  const std::vector<std::string> command = {"bindfs", "-f", folder + ".real", folder};
  daemons_.push_back(std::make_unique<Process>(command, Options()));
  EXPECT_TRUE(
      Eventually([&] { return RunShell("mountpoint -q " + folder, Options()).exit_code == 0; }));
  return *daemons_.back();
}

std::unique_ptr<Process> SickDisks::Start(std::vector<std::string> arguments,
                                          const std::string& deadline, bool pipe_input) {
  RunOptions options = Options();
  options.environment.push_back("WEFT_DISK_TIMEOUT=" + deadline);
  options.pipe_input = pipe_input;
  arguments.insert(arguments.begin(), WeftPath());
  return std::make_unique<Process>(arguments, options);
}

void SickDisks::StartGetIntoPipe(const std::string& name) {
  Do("mkfifo out");
  const std::vector<std::string> get = {"bash", "-c",
                                        "exec " + WeftPath() + " get -q p " + name + " - >out"};
  commands_.push_back(std::make_unique<Process>(get, Options()));
}

std::string SickDisks::DiskStatus(const std::string& folder, const std::string& filter) {
  return Do(
      "(WEFT_DISK_TIMEOUT=1 weft status p --json || true) | jq -cr '.disks[] | "
      "select(.path | endswith(\"/" +
      folder + "\")) | " + filter + "'");
}

}  // namespace weft::test
