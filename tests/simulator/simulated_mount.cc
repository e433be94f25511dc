#include "tests/simulator/simulated_mount.h"

#include <algorithm>
#include <cerrno>

#include "catalog/name.h"
#include "io/path.h"

namespace weft::simulator {
namespace {

// Sets a flag for as long as it lives.
class Raised {
 public:
  explicit Raised(bool& flag) : flag_(flag) { flag_ = true; }
  Raised(const Raised&) = delete;
  ~Raised() { flag_ = false; }

 private:
  bool& flag_;
};

}  // namespace

SimulatedMount::SimulatedMount(Context& context, VolumeMode mode)
    : context_(context),
      files_(dynamic_cast<SimulatedFileSystem&>(context.files())),
      mount_(*this, context, kPoolFile, {.mode = mode}, {}) {}

std::unique_ptr<io::FileSystem> SimulatedMount::OpenFileSystem() { return files_.Another(); }

bool SimulatedMount::Step() {
  std::optional<io::Duration> wait;
  {
    const Raised stepping(is_stepping_);
    wait = mount_.upkeep().Step();
  }
  files_.Poll(
      std::min<io::Duration>(wait.value_or(io::Duration{}), std::chrono::milliseconds(100)));
  return wait.has_value();
}

void SimulatedMount::AwaitProgress(live::Lock& lock) {
  if (is_stepping_) throw WouldWait();
  lock.unlock();
  context_.CheckCancelled();
  if (!Step()) throw Violation("a caller waits, and the upkeep sleeps");
  lock.lock();
}

void SimulatedMount::Sync() {
  mount_.AwaitCommit();
  mount_.ThrowIfAnyCommitFailed();
}

// An exception must not pass through the upkeep, which would take it for its own.
void SimulatedMount::During(const std::function<void()>& work,
                            const std::function<void()>& meanwhile) {
  std::exception_ptr failure;
  bool is_inside = false;
  files_.between_steps = [&] {
    if (!is_stepping_ || is_inside || failure) return;
    const Raised inside(is_inside);
    try {
      meanwhile();
    } catch (const WouldWait&) {
      return;
    } catch (const std::exception&) {
      failure = std::current_exception();
    }
  };
  try {
    work();
  } catch (const Error&) {
    if (!failure) failure = std::current_exception();
  }
  files_.between_steps = {};
  if (failure) std::rethrow_exception(failure);
}

// The upkeep takes no turn meanwhile: it would wait for a program that cannot go on until it
// returns.
void SimulatedMount::Beside(const std::function<void(Context&)>& program) {
  const std::unique_ptr<io::FileSystem> files = files_.Another();
  Control control = context_.control();
  control.cancelled = [&] {
    if (mount_.upkeep().has_turn()) Step();
    return context_.control().cancelled();
  };
  Context context(*files, control, context_.limits());
  program(context);
  mount_.Refresh();
}

void SimulatedMount::LetPass(io::Duration time) {
  for (const io::Duration end = files_.Now() + time; files_.Now() < end && Step();) {
    context_.CheckCancelled();
  }
}

void SimulatedMount::Idle() {
  while (Step()) context_.CheckCancelled();
}

void SimulatedMount::Unmount() {
  for (mount_.upkeep().Stop(); !mount_.upkeep().has_stopped();) Step();
  mount_.ThrowIfAnyCommitFailed();
}

NodeId SimulatedMount::NodeOf(std::string_view name) {
  if (name.empty()) return kRootNode;
  const auto entry = mount_.LookUp(NodeOf(catalog::ParentName(name)), io::LastPart(name));
  if (!entry) throw FileError(ENOENT, std::string(name));
  return entry->inode;
}

// In pieces of any size, so that some reads use what was read ahead.
std::string SimulatedMount::Read(const live::Handle& handle) {
  std::string bytes;
  const uint64_t piece_bytes = 1 + files_.Random() % (8 * kBlockBytes) + kBlockBytes / 4;
  for (size_t before = SIZE_MAX; std::exchange(before, bytes.size()) != bytes.size();) {
    mount_.Read(handle, {bytes.size(), piece_bytes}, [&](VolumeFile::Pieces pieces) {
      for (const std::span<const uint8_t> piece : pieces) bytes += base::AsText(piece);
    });
  }
  return bytes;
}

}  // namespace weft::simulator
