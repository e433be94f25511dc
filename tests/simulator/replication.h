// A second pool on a world's machine, and a pipe to it.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "replica/link.h"
#include "tests/simulator/crew.h"

namespace weft::simulator {

inline constexpr const char* kReplicaFile = "/home/replica.toml";

// An empty pool at 2+1, whose disks the world does not count. It is encrypted if the world's is.
void AddEmptyPool(World& world, const std::string& pool_file = kReplicaFile,
                  int compression_level = 0);

// One direction.
struct Pipe {
  std::string bytes;  // All that has been written.
  size_t taken = 0;
  size_t cut_at = SIZE_MAX;  // It breaks after so many.
  size_t capacity = SIZE_MAX;
  bool is_closed = false;
};

// Closes both at its end.
class PipeEnd final : public replica::Channel {
 public:
  PipeEnd(Context& context, Pipe& input, Pipe& output)
      : context_(context), input_(input), output_(output) {}
  ~PipeEnd() override { input_.is_closed = output_.is_closed = true; }

  std::optional<size_t> Read(std::span<uint8_t> buffer, io::Duration timeout) override;
  std::optional<size_t> Write(base::ByteView bytes, io::Duration timeout) override;

 private:
  size_t Wait();

  Context& context_;
  Pipe& input_;
  Pipe& output_;
};

struct ReplicationRun {
  // The sender, the receiver, and any others that run beside them.
  explicit ReplicationRun(World& world, const std::string& source = kPoolFile,
                          const std::string& replica = kReplicaFile);
  ReplicationRun(const ReplicationRun&) = delete;

  // Gives the sender's outcome.
  Outcome Go(const std::function<bool(const Step&)>& watch = {});

  Machine& machine;
  Pipe there{.capacity = 4096};
  Pipe back;
  std::vector<Program> programs;
};

// A first copy's messages, and the stream that has some.
std::vector<std::string> RecordMessages(World world);
std::string StreamOf(const std::vector<std::string>& messages);

// Runs a receiver on a stream.
Outcome Feed(World& world, std::string stream);

// What each snapshot that a source has had holds, by its id.
using Originals = std::map<std::string, Tree>;

std::vector<SnapshotInfo> SnapshotsOf(World& world, const std::string& pool_file);
Tree EverythingIn(World& world, const std::string& pool_file);
void NoteOriginals(World& world, Originals& originals);

// Throws Violation unless each snapshot of the pool is its original, and the present tree is the
// newest. It also audits the catalog, after a promotion if a snapshot is on its way.
void CheckReplica(const World& world, const Originals& originals,
                  const std::string& pool_file = kReplicaFile);

}  // namespace weft::simulator
