#include "weft/volume.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <thread>

#include "api/session.h"
#include "api/thread_host.h"
#include "base/copy.h"
#include "io/threads.h"
#include "live/mount.h"

namespace weft {
namespace {

Limits LimitsFor(const VolumeOptions& options) {
  if (options.memory_bytes < live::kLeastMemoryBytes) {
    throw Error(ErrorCode::kInvalidArgument, "a mount needs 64 MiB of memory at least");
  }
  return {.cache_bytes = live::Budget(options.memory_bytes).page_bytes};
}

// Its warnings take turns, and nothing cancels it.
Control ForEveryThread(const Control& given) {
  return {.warn =
              [warn = given.warn, mutex = std::make_shared<std::mutex>()](std::string_view line) {
                const std::lock_guard lock(*mutex);
                if (warn) warn(line);
              },
          .threads = given.threads,
          .key = given.key};
}

}  // namespace

using live::Mount;

struct __attribute__((visibility("hidden"))) Volume::State {
  State(const std::string& pool_file, const VolumeOptions& options, const Control& control)
      : session(ForEveryThread(control), LimitsFor(options)),
        mount(host, session.context, std::filesystem::absolute(pool_file), options,
              {geteuid(), getegid()}, control.cancelled) {
    if (!io::TryAddThread(upkeep, [this] { KeepUp(); })) {
      throw Error(ErrorCode::kLimit, "a volume needs a thread, and this process may start no more");
    }
  }

  ~State() {
    mount.upkeep().Stop();
    for (std::thread& thread : upkeep) thread.join();
    try {
      mount.ThrowIfAnyCommitFailed();
    } catch (const std::exception& error) {
      session.context.Warn(error.what());
    }
  }

  void KeepUp() {
    while (!mount.upkeep().has_stopped()) {
      try {
        const std::optional<io::Duration> rest = mount.upkeep().Step();
        if (rest != io::Duration::zero()) host.Sleep(rest);
      } catch (const base::AssertionFailure& failure) {
        session.context.Warn(failure.what());  // Each Sync reports it from now on.
      }
    }
  }

  // A child of a fork shares the parent's ring, and has none of its threads. So it may neither use
  // the state nor destroy it.
  bool is_inherited() const { return getpid() != owner; }

  template <typename Function, typename... Arguments>
  auto Call(Function function, Arguments&&... arguments) {
    if (is_inherited()) {
      throw Error(ErrorCode::kInvalidArgument,
                  "this was opened before a fork, and only the parent can use it; open it again");
    }
    return api::ReportingBugs([&] { return std::invoke(function, mount, arguments...); });
  }

  pid_t owner = getpid();
  api::ThreadHost host;
  api::Session session;
  Mount mount;
  std::vector<std::thread> upkeep;
};

struct __attribute__((visibility("hidden"))) VolumeFile::State {
  std::shared_ptr<Volume::State> volume;
  live::Handle handle;
};

Volume::Volume(const std::string& pool_file, VolumeMode mode,
               Control control)  // NOLINT(performance-unnecessary-value-param): as released.
    : Volume(pool_file, VolumeOptions{mode}, control) {}

Volume::Volume(const std::string& pool_file, const VolumeOptions& options, const Control& control)
    : state_(new State(pool_file, options, control), [](State* state) {
        if (!state->is_inherited()) delete state;
      }) {}

Volume::Volume(Volume&&) noexcept = default;
Volume& Volume::operator=(Volume&&) noexcept = default;
Volume::~Volume() = default;

void Volume::Sync() {
  state_->Call(&Mount::AwaitCommit);
  state_->Call(&Mount::ThrowIfAnyCommitFailed);
}

void Volume::SetMode(VolumeMode mode) { state_->Call(&Mount::SetMode, mode); }
void Volume::Refresh() { state_->Call(&Mount::Refresh); }
VolumeSpace Volume::Space() { return state_->Call(&Mount::Space); }
std::vector<std::string> Volume::DiskPaths() { return state_->Call(&Mount::DiskPaths); }
Entry Volume::Stat(NodeId node) { return state_->Call(&Mount::Stat, node); }

std::optional<Entry> Volume::LookUp(NodeId directory, std::string_view name) {
  return state_->Call(&Mount::LookUp, directory, name);
}

void Volume::List(NodeId directory, std::string_view after,
                  const std::function<bool(const Entry&)>& visit) {
  state_->Call(&Mount::List, directory, after, visit);
}

std::optional<std::string> Volume::GetAttribute(NodeId node, std::string_view name) {
  return state_->Call(&Mount::GetAttribute, node, name);
}

std::vector<std::string> Volume::ListAttributes(NodeId node) {
  return state_->Call(&Mount::ListAttributes, node);
}

VolumeFile Volume::Open(NodeId file, bool writable) {
  auto opened = std::make_unique<VolumeFile::State>(VolumeFile::State{state_});
  opened->handle = state_->Call(&Mount::Open, file, writable);
  return VolumeFile(std::move(opened));
}

void Volume::Forget(NodeId node) { state_->Call(&Mount::Forget, node); }

Entry Volume::Create(NodeId directory, std::string_view name, const NewNode& node) {
  return state_->Call(&Mount::Create, directory, name, node);
}

VolumeFile Volume::CreateUnnamed(NodeId directory, const NewNode& node) {
  auto opened = std::make_unique<VolumeFile::State>(VolumeFile::State{state_});
  opened->handle = state_->Call(&Mount::CreateUnnamed, directory, node);
  return VolumeFile(std::move(opened));
}

Entry Volume::Link(NodeId node, NodeId directory, std::string_view name) {
  return state_->Call(&Mount::Link, node, directory, name);
}

Entry Volume::Unlink(NodeId directory, std::string_view name) {
  return state_->Call(&Mount::Unlink, directory, name);
}

Entry Volume::RemoveDirectory(NodeId directory, std::string_view name) {
  return state_->Call(&Mount::RemoveDirectory, directory, name);
}

std::optional<Entry> Volume::Rename(NodeId from_directory, std::string_view from_name,
                                    NodeId to_directory, std::string_view to_name,
                                    RenameMode mode) {
  return state_->Call(&Mount::Rename, from_directory, from_name, to_directory, to_name, mode,
                      nullptr);
}

std::optional<Entry> Volume::Rename(NodeId from_directory, std::string_view from_name,
                                    NodeId to_directory, std::string_view to_name, RenameMode mode,
                                    const NewNode& left_behind) {
  return state_->Call(&Mount::Rename, from_directory, from_name, to_directory, to_name, mode,
                      &left_behind);
}

Entry Volume::Change(NodeId node, const InodeChange& change) {
  return state_->Call(&Mount::Change, node, change);
}

void Volume::SetAttribute(NodeId node, std::string_view name, std::string_view value,
                          AttributeMode mode) {
  state_->Call(&Mount::SetAttribute, node, name, value, mode);
}

void Volume::RemoveAttribute(NodeId node, std::string_view name) {
  state_->Call(&Mount::RemoveAttribute, node, name);
}

VolumeFile::VolumeFile(std::unique_ptr<State> state) : state_(std::move(state)) {}
VolumeFile::VolumeFile(VolumeFile&&) noexcept = default;

VolumeFile& VolumeFile::operator=(VolumeFile&& other) noexcept {
  VolumeFile taken(std::move(other));
  state_.swap(taken.state_);
  return *this;
}

VolumeFile::~VolumeFile() {
  if (state_ && !state_->volume->is_inherited()) state_->volume->mount.Close(state_->handle);
}

const Entry& VolumeFile::entry() const { return state_->handle.entry; }

size_t VolumeFile::Read(uint64_t offset, std::span<uint8_t> buffer) {
  // A lane holds all that one call asks for.
  constexpr size_t kStepBytes = size_t{4} << 20;
  size_t count = 0;
  for (size_t asked = 0; count == asked && count < buffer.size();) {
    asked += std::min(kStepBytes, buffer.size() - count);
    Borrow({offset + count, asked - count}, [&](Pieces pieces) {
      for (const std::span<const uint8_t> piece : pieces) {
        base::Copy(piece, buffer.subspan(count).data());
        count += piece.size();
      }
    });
  }
  return count;
}

void VolumeFile::Borrow(ByteRange range, const std::function<void(Pieces)>& take) {
  state_->volume->Call(&Mount::Read, state_->handle, range, take);
}

size_t VolumeFile::Write(uint64_t offset, std::span<const uint8_t> bytes) {
  return state_->volume->Call(&Mount::Write, state_->handle, offset, bytes);
}

void VolumeFile::Punch(ByteRange range) {
  state_->volume->Call(&Mount::Punch, state_->handle, range);
}

uint64_t VolumeFile::CloneFrom(const VolumeFile& source, ByteRange range, uint64_t offset) {
  if (source.state_->volume != state_->volume) throw FileError(EXDEV, "a file of another volume");
  return state_->volume->Call(&Mount::Clone, state_->handle, offset, source.state_->handle, range);
}

std::optional<uint64_t> VolumeFile::FindData(uint64_t offset) {
  return state_->volume->Call(&Mount::FindData, state_->handle, offset);
}

std::optional<uint64_t> VolumeFile::FindHole(uint64_t offset) {
  return state_->volume->Call(&Mount::FindHole, state_->handle, offset);
}

void VolumeFile::Check() { state_->volume->Call(&Mount::ThrowIfFileCommitFailed, state_->handle); }

void VolumeFile::Sync() {
  state_->volume->Call(&Mount::AwaitCommit);
  Check();
  state_->volume->Call(&Mount::ThrowIfAnyCommitFailed);
}

}  // namespace weft
