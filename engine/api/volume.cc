#include "weft/volume.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "api/shared_volume.h"
#include "volume/posix.h"

namespace weft {

using volume::LiveVolume;

struct __attribute__((visibility("hidden"))) Volume::State {
  State(const std::string& pool_file, const VolumeOptions& options, Control control)
      : shared(std::filesystem::absolute(pool_file), options, std::move(control)) {}

  // A child of a fork shares the parent's ring, and has none of its threads. So it may neither use
  // the state nor destroy it.
  bool is_inherited() const { return getpid() != owner; }

  api::SharedVolume& Checked() {
    if (!is_inherited()) return shared;
    throw Error(ErrorCode::kInvalidArgument,
                "this was opened before a fork, and only the parent can use it; open it again");
  }

  pid_t owner = getpid();
  api::SharedVolume shared;
};

struct __attribute__((visibility("hidden"))) VolumeFile::State {
  std::shared_ptr<Volume::State> volume;
  volume::Handle handle;
  Entry entry;
};

Volume::Volume(const std::string& pool_file, VolumeMode mode, Control control)
    : Volume(pool_file, VolumeOptions{mode}, std::move(control)) {}

Volume::Volume(const std::string& pool_file, const VolumeOptions& options, Control control)
    : state_(new State(pool_file, options, std::move(control)), [](State* state) {
        if (!state->is_inherited()) delete state;
      }) {}

Volume::Volume(Volume&&) noexcept = default;
Volume& Volume::operator=(Volume&&) noexcept = default;
Volume::~Volume() = default;

void Volume::Sync() { state_->Checked().Sync(nullptr); }

void Volume::Refresh() {
  state_->Checked().Use([](LiveVolume& live) { live.view().Follow({}); });
}

VolumeSpace Volume::Space() {
  return state_->Checked().Use([](LiveVolume& live) { return live.Space(); });
}

std::vector<std::string> Volume::DiskPaths() {
  return state_->Checked().Use([](LiveVolume& live) {
    live.view().Follow({});
    std::vector<std::string> paths;
    for (const pool::Disk& disk : live.writer().disks()) paths.push_back(disk.path);
    return paths;
  });
}

Entry Volume::Stat(NodeId node) {
  return state_->Checked().Use([&](LiveVolume& live) { return live.view().Stat(node); });
}

std::optional<Entry> Volume::LookUp(NodeId directory, std::string_view name) {
  return state_->Checked().Use(
      [&](LiveVolume& live) { return live.view().LookUp(directory, name); });
}

void Volume::List(NodeId directory, std::string_view after,
                  const std::function<bool(const Entry&)>& visit) {
  state_->Checked().Use([&](LiveVolume& live) { live.view().List(directory, after, visit); });
}

std::optional<std::string> Volume::GetAttribute(NodeId node, std::string_view name) {
  return state_->Checked().Use(
      [&](LiveVolume& live) { return live.view().GetAttribute(node, name); });
}

std::vector<std::string> Volume::ListAttributes(NodeId node) {
  return state_->Checked().Use([&](LiveVolume& live) { return live.view().ListAttributes(node); });
}

VolumeFile Volume::Open(NodeId file, bool writable) {
  auto opened = std::make_unique<VolumeFile::State>(VolumeFile::State{state_});
  state_->Checked().Use(
      [&](LiveVolume& live) { opened->handle = live.Open(file, writable, &opened->entry); });
  return VolumeFile(std::move(opened));
}

Entry Volume::Create(NodeId directory, std::string_view name, const NewNode& node) {
  return state_->Checked().Change(
      [&](LiveVolume& live) { return live.Create(directory, name, node); });
}

Entry Volume::Link(NodeId node, NodeId directory, std::string_view name) {
  return state_->Checked().Change(
      [&](LiveVolume& live) { return live.Link(node, directory, name); });
}

Entry Volume::Unlink(NodeId directory, std::string_view name) {
  return state_->Checked().Change([&](LiveVolume& live) { return live.Unlink(directory, name); });
}

Entry Volume::RemoveDirectory(NodeId directory, std::string_view name) {
  return state_->Checked().Change(
      [&](LiveVolume& live) { return live.RemoveDirectory(directory, name); });
}

std::optional<Entry> Volume::Rename(NodeId from_directory, std::string_view from_name,
                                    NodeId to_directory, std::string_view to_name,
                                    RenameMode mode) {
  return state_->Checked().Change([&](LiveVolume& live) {
    return live.Rename(from_directory, from_name, to_directory, to_name, mode);
  });
}

Entry Volume::Change(NodeId node, const InodeChange& change) {
  return state_->Checked().Change([&](LiveVolume& live) { return live.Change(node, change); });
}

void Volume::SetAttribute(NodeId node, std::string_view name, std::string_view value,
                          AttributeMode mode) {
  state_->Checked().Change([&](LiveVolume& live) { live.SetAttribute(node, name, value, mode); });
}

void Volume::RemoveAttribute(NodeId node, std::string_view name) {
  state_->Checked().Change([&](LiveVolume& live) { live.RemoveAttribute(node, name); });
}

VolumeFile::VolumeFile(std::unique_ptr<State> state) : state_(std::move(state)) {}
VolumeFile::VolumeFile(VolumeFile&&) noexcept = default;

VolumeFile& VolumeFile::operator=(VolumeFile&& other) noexcept {
  VolumeFile taken(std::move(other));
  state_.swap(taken.state_);
  return *this;
}

VolumeFile::~VolumeFile() {
  if (!state_ || state_->volume->is_inherited()) return;
  state_->volume->shared.Use([&](LiveVolume& live) { live.Close(state_->handle); });
}

const Entry& VolumeFile::entry() const { return state_->entry; }

size_t VolumeFile::Read(uint64_t offset, std::span<uint8_t> buffer) {
  // A lane holds all that one call asks for.
  constexpr size_t kStepBytes = size_t{4} << 20;
  size_t count = 0;
  for (size_t asked = 0; count == asked && count < buffer.size();) {
    asked += std::min(kStepBytes, buffer.size() - count);
    Borrow({offset + count, asked - count}, [&](Pieces pieces) {
      for (const std::span<const uint8_t> piece : pieces) {
        std::ranges::copy(piece, buffer.subspan(count).begin());
        count += piece.size();
      }
    });
  }
  return count;
}

void VolumeFile::Borrow(ByteRange range, const std::function<void(Pieces)>& take) {
  state_->volume->Checked().Read(state_->handle, range, take);
}

size_t VolumeFile::Write(uint64_t offset, std::span<const uint8_t> bytes) {
  return state_->volume->Checked().Change(
      [&](LiveVolume& live) { return live.Write(state_->handle, offset, bytes); });
}

void VolumeFile::Punch(ByteRange range) {
  state_->volume->Checked().Change([&](LiveVolume& live) { live.Punch(state_->handle, range); });
}

std::optional<uint64_t> VolumeFile::FindData(uint64_t offset) {
  return state_->volume->Checked().Use([&](LiveVolume& live) {
    const volume::Located file = live.Locate(state_->handle);
    return volume::FindData(file.tree, file.inode, offset);
  });
}

std::optional<uint64_t> VolumeFile::FindHole(uint64_t offset) {
  return state_->volume->Checked().Use([&](LiveVolume& live) {
    const volume::Located file = live.Locate(state_->handle);
    return volume::FindHole(file.tree, file.inode, offset);
  });
}

void VolumeFile::Check() {
  state_->volume->Checked().Use([&](LiveVolume& live) { live.CheckCommits(state_->handle); });
}

void VolumeFile::Sync() { state_->volume->Checked().Sync(&state_->handle); }

}  // namespace weft
