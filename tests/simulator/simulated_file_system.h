// One program's view of a simulated machine. Several may run on one, each inside a step of another.
#pragma once

#include <functional>
#include <map>

#include "io/file_system.h"
#include "tests/simulator/machine.h"

namespace weft::simulator {

enum class StepKind : uint8_t {
  kLookUp,  // Opening, listing, asking about: all that reads names or attributes.
  kRead,
  kCreate,
  kWrite,
  kAlter,  // A size or attributes.
  kRename,
  kRemove,
  kSyncFile,
  kSyncDirectory,
  kSyncAll,
};

std::string_view Name(StepKind kind);

// A call that is about to take effect.
struct Step {
  StepKind kind;
  DeviceIndex device;
  const std::string& path;  // For a rename, the new one; for an open file, that of the open.
  ByteRange range;

  bool changes() const { return kind > StepKind::kRead; }
  bool IsOnShard() const { return path.find("/segments/") != std::string::npos; }
  bool syncs() const { return kind >= StepKind::kSyncFile; }
};

struct Verdict {
  int error = 0;  // An errno value with which the step fails.
  // A sync reports success and does nothing. A write reports success and lands at another offset.
  bool lie = false;
};

using Interceptor = std::function<Verdict(const Step&)>;

// Requests take effect when they complete, in an order of the machine's choosing and often in
// parts. Time passes only in Poll.
class SimulatedFileSystem final : public io::FileSystem {
 public:
  explicit SimulatedFileSystem(Machine& machine, Interceptor interceptor = {})
      : machine_(machine), interceptor_(std::move(interceptor)) {}
  ~SimulatedFileSystem() override;

  void Submit(const io::RequestRef& request) override;
  void Poll(io::Duration timeout) override;

  io::Result<io::FileRef> Open(const std::string& path, const io::OpenOptions& options) override;
  void Preallocate(io::File& file, uint64_t bytes) override;
  io::Status Resize(io::File& file, uint64_t bytes) override;
  io::Status TryLock(io::File& file, io::Lock lock) override;
  io::Result<io::FileInfo> Stat(io::File& file) override;
  io::Result<io::FileInfo> Stat(const std::string& path, io::Links links) override;
  io::Result<io::Space> SpaceOf(const std::string& path) override;
  io::Result<std::string> RealPath(const std::string& path) override;
  io::Status List(const std::string& directory,
                  const std::function<void(std::string_view)>& visit) override;
  io::Status MakeDirectory(const std::string& path, uint32_t mode) override;
  io::Status MakeSymlink(const std::string& path, const std::string& target) override;
  io::Result<std::string> ReadSymlink(const std::string& path) override;
  io::Status Rename(const std::string& from, const std::string& to, io::Existing existing) override;
  io::Status Remove(const std::string& path) override;
  io::Status SetAttributes(const std::string& path, const io::Attributes& attributes) override;

  io::Duration Now() override { return machine_.now; }
  uint64_t Random() override { return machine_.dice.Next(); }

  // It jumps about, since nothing may depend on it.
  Timestamp WallTime() override { return {static_cast<int64_t>(machine_.dice.Below(1U << 31)), 0}; }

 private:
  struct OpenFile final : io::File {
    ~OpenFile() override { Unlock(); }
    void Unlock();

    NodeRef node;
    std::string path;
    io::OpenOptions options;
    bool locked = false;
  };

  struct Flight {
    io::RequestRef request;
    uint64_t version = 0;  // Of the node, at the submission.
  };

  static OpenFile& Of(io::File& file) { return static_cast<OpenFile&>(file); }

  Verdict Take(const Step& step);
  Verdict Take(StepKind kind, const OpenFile& file, ByteRange range = {});

  // Takes the step, and finds the place as it is afterwards.
  io::Result<Place> Reach(StepKind kind, const std::string& path, io::Links links);
  io::Result<Place> ReachNode(StepKind kind, const std::string& path, io::Links links);
  io::Result<NodeRef> Make(const std::string& path, io::FileType type, uint32_t mode);
  bool Fits(const Node& node, uint64_t size) const;

  void Schedule(Flight flight);

  // Each gives a count of bytes or a negated errno value, as a system call does.
  int64_t Read(const io::Request& request, uint64_t length);
  int64_t Write(const io::Request& request, uint64_t length);
  int64_t Sync(const Flight& flight);

  Machine& machine_;
  Interceptor interceptor_;
  std::multimap<io::Duration, Flight> flights_;  // By the time of completion.
};

}  // namespace weft::simulator
