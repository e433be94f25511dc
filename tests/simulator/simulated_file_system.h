// One program's view of a simulated machine. Several may run on one, each inside a step of another.
#pragma once

#include <functional>
#include <map>

#include "io/disk_watch.h"
#include "tests/simulator/machine.h"
#include "tests/simulator/simulated_user_files.h"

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
  // The step takes this much longer. If its program gives it up, it still takes effect then, or
  // after `hang_steps` steps of any programs if that is sooner.
  io::Duration hang{};
  uint64_t hang_steps = UINT64_MAX;
};

using Interceptor = std::function<Verdict(const Step&)>;

// Requests take effect when they complete, in an order of the machine's choosing and often in
// parts. Other calls on a watched disk take time too, and have the real deadlines.
class SimulatedFileSystem final : public io::FileSystem {
 public:
  explicit SimulatedFileSystem(Machine& machine, Interceptor interceptor = {})
      : machine_(machine), interceptor_(std::move(interceptor)) {}
  ~SimulatedFileSystem() override;

  // Another on the same machine, whose steps the same interceptor judges.
  std::unique_ptr<io::FileSystem> Another() {
    return std::make_unique<SimulatedFileSystem>(machine_, interceptor_);
  }

  // Runs before each step, as another thread of the program might.
  std::function<void()> between_steps;

  void Submit(const io::RequestRef& request) override;
  void Poll(io::Duration timeout) override;
  io::Result<io::Bytes> Read(const io::FileRef& file, uint64_t offset, size_t length) override;
  std::vector<io::Status> Ask(std::vector<io::Question> questions) override;
  void CallEach(std::span<io::NameCall> calls) override;

  io::Result<io::FileRef> Open(const std::string& path, const io::OpenOptions& options) override;
  void Preallocate(io::File& file, uint64_t bytes) override;
  io::Status Resize(io::File& file, uint64_t bytes) override;
  io::Status TryLock(io::File& file, io::Lock lock) override;
  io::Result<io::FileInfo> Stat(io::File& file) override;
  io::Result<io::FileInfo> Stat(const std::string& path, io::Links links) override;
  io::Result<io::Space> SpaceOf(const std::string& path) override;
  io::Result<std::vector<std::string>> DevicesOf(const std::string& path) override;
  io::Result<std::string> RealPath(const std::string& path) override;
  io::Status List(const std::string& directory,
                  const std::function<void(std::string_view)>& visit) override;
  io::Status MakeDirectory(const std::string& path, uint32_t mode) override;
  io::Status MakeSymlink(const std::string& path, const std::string& target) override;
  io::Result<std::string> ReadSymlink(const std::string& path) override;
  io::Status Rename(const std::string& from, const std::string& to, io::Existing existing) override;
  io::Status Remove(const std::string& path) override;
  io::Status SetAttributes(const std::string& path, const io::Attributes& attributes) override;

  io::DiskWatch& watch() override { return watch_; }
  io::Duration Now() override { return machine_.now; }
  uint64_t Random() override { return machine_.dice.Next(); }
  io::UserFiles& user_files() override { return user_files_; }

  // It jumps about, since nothing may depend on it.
  Timestamp WallTime() override {
    if (!machine_.keeps_time) return {static_cast<int64_t>(machine_.dice.Below(1U << 31)), 0};
    return {1 + std::chrono::duration_cast<std::chrono::seconds>(machine_.now).count(), 0};
  }

 private:
  friend class SimulatedUserFiles;

  struct OpenFile final : io::File, std::enable_shared_from_this<OpenFile> {
    ~OpenFile() override { Unlock(); }
    void Unlock();
    bool writable() const {
      return options.access == io::Access::kCreate || options.access == io::Access::kUpdate;
    }

    NodeRef node;
    std::string path;
    io::OpenOptions options;
    bool locked = false;
  };

  struct Flight {
    io::RequestRef request;
    uint64_t version = 0;     // Of the node, at the submission.
    io::RequestRef original;  // If `request` is the watch's copy.
    bool has_hung = false;
  };

  static OpenFile& Of(io::File& file) { return static_cast<OpenFile&>(file); }

  // Asks the interceptor, and lets no time pass.
  Verdict Judge(const Step& step);
  Verdict Judge(StepKind kind, const OpenFile& file, ByteRange range = {});

  // For a call that is no request: judges it and waits for it. If the verdict has no error, the
  // caller makes the step take effect. `change` does so in its place if it is given up.
  Verdict Take(const Step& step, std::optional<LateCall> change = {});
  Verdict Take(StepKind kind, const OpenFile& file, ByteRange range = {});

  // Takes the step, and finds the place as it is afterwards.
  io::Result<Place> Reach(StepKind kind, const std::string& path, io::Links links,
                          std::optional<LateCall> change = {});
  io::Result<Place> ReachNode(StepKind kind, const std::string& path, io::Links links);
  io::Result<NodeRef> Make(const std::string& path, io::FileType type, uint32_t mode);
  bool Fits(const Node& node, uint64_t size) const;

  void Schedule(Flight flight);
  void Advance(Flight flight);

  // Each gives a count of bytes or a negated errno value, as a system call does.
  int64_t ReadPart(const io::Request& request, ByteRange range);
  int64_t WritePart(const io::Request& request, ByteRange range, bool lie);
  int64_t Sync(const Flight& flight, StepKind kind, const Verdict& verdict);

  Machine& machine_;
  SimulatedUserFiles user_files_{*this};
  Interceptor interceptor_;
  std::multimap<io::Duration, Flight> flights_;  // By the time of completion.
  io::DiskWatch watch_;
  std::optional<io::Duration> asking_;  // Inside a question: how long its calls have taken.
};

}  // namespace weft::simulator
