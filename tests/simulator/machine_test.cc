// The simulator is as harsh as it claims to be, and no harsher.
#include <gtest/gtest.h>

#include <set>

#include "io/calls.h"
#include "tests/simulator/simulated_file_system.h"

namespace weft::simulator {
namespace {

// What "/file" holds after each of many power cuts, a letter a sector; "-" if it is not there.
std::set<std::string> Outcomes(const Machine& machine) {
  std::set<std::string> outcomes;
  for (uint64_t seed = 0; seed < 500; ++seed) {
    Machine image = machine;
    image.dice = Dice(seed);
    image.CutPower();
    const NodeRef node = image.At("/file");
    std::string letters = node ? "" : "-";
    for (size_t offset = 0; node && offset < node->content().size(); offset += kSectorBytes) {
      letters += node->content().substr(offset, 8) == "aaaaaaaa" ? 'a' : '?';
    }
    outcomes.insert(letters);
  }
  return outcomes;
}

class SimulatedMachine : public testing::Test {
 protected:
  using Set = std::set<std::string>;

  io::RequestRef StartWriting() {
    return io::StartWrite(files, file, 0, io::Bytes(2 * kSectorBytes, 'a'));
  }
  void SyncDirectory() { ASSERT_EQ(io::Wait(files, io::StartDirectorySync(files, "/")).code, 0); }
  int SyncFile() { return io::Wait(files, io::StartSync(files, file)).code; }

  Machine machine{1};
  Verdict verdict;
  SimulatedFileSystem files{machine, [this](const Step&) { return verdict; }};
  io::FileRef file = files.Open("/file", {.access = io::Access::kCreate}).value;
};

TEST_F(SimulatedMachine, DropsAndTearsAllThatIsNotSynced) {
  io::Wait(files, StartWriting());
  EXPECT_EQ(Outcomes(machine), (Set{"-", "", "??", "?a", "a?", "aa"}));
  SyncFile();
  EXPECT_EQ(Outcomes(machine), (Set{"-", "aa"}));
  SyncDirectory();
  EXPECT_EQ(Outcomes(machine), Set{"aa"});
  files.Remove("/file");
  EXPECT_EQ(Outcomes(machine), (Set{"-", "aa"}));
}

TEST_F(SimulatedMachine, ReordersChangesToADirectory) {
  files.MakeDirectory("/later", 0777);
  std::set<std::pair<bool, bool>> outcomes;
  for (uint64_t seed = 0; seed < 100; ++seed) {
    Machine image = machine;
    image.dice = Dice(seed);
    image.CutPower();
    outcomes.emplace(image.At("/file"), image.At("/later"));
  }
  EXPECT_EQ(outcomes.size(), 4U);
}

TEST_F(SimulatedMachine, SyncsNoWriteThatIsStillInFlight) {
  SyncDirectory();
  const io::RequestRef write = StartWriting();
  machine.device(0).latency *= 100;
  SyncFile();
  ASSERT_TRUE(write->done);
  EXPECT_TRUE(Outcomes(machine).contains(""));
}

TEST_F(SimulatedMachine, ForgetsWritesWhoseSyncFailed) {
  SyncDirectory();
  for (uint64_t sector = 0; sector < 40; ++sector) {
    io::Wait(files, io::StartWrite(files, file, sector * kSectorBytes, io::Bytes(512, 'a')));
  }
  verdict.error = EIO;
  EXPECT_EQ(SyncFile(), EIO);
  verdict.error = 0;
  EXPECT_EQ(SyncFile(), 0);
  EXPECT_EQ(machine.At("/file")->content(), std::string(40 * kSectorBytes, 'a'));
  EXPECT_FALSE(Outcomes(machine).contains(std::string(40, 'a')));
}

TEST_F(SimulatedMachine, HidesAnUnpluggedDeviceUntilItReturns) {
  const DeviceIndex device = machine.AddDevice();
  machine.Install("/mnt/1/label", io::FileType::kFile, "x");
  machine.Unplug(device, Presence::kUnmounted);
  EXPECT_EQ(io::ListNames(files, "/mnt/1").value, std::vector<std::string>{});
  machine.Unplug(device, Presence::kDead);
  EXPECT_EQ(io::ListNames(files, "/mnt/1").status.code, EIO);
  machine.device(device).presence = Presence::kMounted;
  EXPECT_EQ(io::ReadFile(files, "/mnt/../mnt/1/label", 1).value, io::Bytes{'x'});
}

}  // namespace
}  // namespace weft::simulator
