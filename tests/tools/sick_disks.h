#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tests/support/mounts.h"
#include "tests/tools/pool_fixture.h"

namespace weft::test {

// Real file systems on loop devices and FUSE, in a mount namespace of the test's own. It skips
// where those are not allowed. All is thawed, woken and unmounted at the end.
class SickDisks : public PoolFixture {
 protected:
  void SetUp() override;
  void TearDown() override;

  // Empty if the programs are installed and the file system types known; else the reason to skip.
  std::string Lacking(const std::string& programs, const std::string& types = "");

  // Makes each of the folders an ext4 file system. Its image is beside it, as FOLDER.img, or in
  // `images`.
  void AddRealDisks(const std::string& folders, const std::string& size = "16M",
                    const std::string& mkfs = "mkfs.ext4 -q -b 4096",
                    const std::string& images = ".");

  // Serves FOLDER.real at the folder. Gives the daemon.
  const Process& AddFuseDisk(const std::string& folder);

  // Starts weft in the test's folder, with this deadline.
  std::unique_ptr<Process> Start(std::vector<std::string> arguments, const std::string& deadline,
                                 bool pipe_input = false);

  // Adds to `commands_` a get that writes this file into the named pipe `out`.
  void StartGetIntoPipe(const std::string& name);

  // What a jq filter gives for the status of the disk in this folder.
  std::string DiskStatus(const std::string& folder, const std::string& filter);

  Mounts mounts_;
  std::vector<std::unique_ptr<Process>> daemons_;
  std::vector<std::unique_ptr<Process>> commands_;  // Those that cannot end before their disk does.
};

}  // namespace weft::test
