#pragma once

#include "io/user_files.h"
#include "tests/simulator/machine.h"

namespace weft::simulator {

class SimulatedFileSystem;

// A block of zeros counts as a hole. Owners, modes, times and attributes are durable at once.
class SimulatedUserFiles final : public io::UserFiles {
 public:
  explicit SimulatedUserFiles(SimulatedFileSystem& files) : files_(files) {}

  // For a ByteSource that blocks for so long. It lets the program's watchdog act.
  static void Stall(io::FileSystem& files, io::Duration duration);

  io::Result<io::Details> Describe(const io::Subject& subject) override;
  ByteRange FindData(io::File& file, ByteRange range) override;
  io::Result<io::ExtendedAttributes> ReadExtended(const io::Subject& subject) override;
  io::Status SetExtended(const io::Subject& subject, const std::string& name,
                         std::optional<std::string_view> value) override;
  io::Status SetOwner(const io::Subject& subject, uint32_t uid, uint32_t gid) override;
  io::Status SetMode(const io::Subject& subject, uint32_t mode) override;
  io::Status SetMtime(const io::Subject& subject, Timestamp mtime) override;
  io::Status MakeSpecial(const std::string& path, EntryType type, uint64_t device) override;
  io::Status MakeLink(const std::string& existing, const std::string& path) override;
  bool CanSyncAll(const std::string& directory) override;
  std::optional<io::PoolMount> FindPoolMount(uint64_t /*device*/) override { return std::nullopt; }
  uint32_t Umask() override { return 022; }
  std::unique_ptr<io::Watchdog> NewWatchdog(io::Watchdog::Tend tend) override;
  std::unique_ptr<io::Lookahead> LookAhead(const std::string& /*directory*/,
                                           std::vector<std::string> /*names*/) override {
    return nullptr;
  }

 private:
  class Watchdog;

  io::Result<NodeRef> Reach(const io::Subject& subject, bool alters);
  io::Status Alter(const io::Subject& subject, const std::function<void(Node&)>& change);

  SimulatedFileSystem& files_;
  const io::Watchdog::Tend* tend_ = nullptr;  // During a watched call.
};

}  // namespace weft::simulator
