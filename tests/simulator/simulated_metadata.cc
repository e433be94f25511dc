#include <algorithm>
#include <array>

#include "tests/simulator/simulated_file_system.h"

namespace weft::simulator {
namespace {

io::FileInfo InfoOf(const Node& node) {
  return {node.type, node.content().size(), node.identity, node.attributes};
}

}  // namespace

std::string_view Name(StepKind kind) {
  constexpr std::array kNames = {"look up", "read",   "create",    "write",          "alter",
                                 "rename",  "remove", "sync file", "sync directory", "sync all"};
  return kNames.at(static_cast<size_t>(kind));
}

io::Result<Place> SimulatedFileSystem::Reach(StepKind kind, const std::string& path,
                                             io::Links links, std::optional<LateCall> change) {
  auto place = machine_.Find(path, links);
  if (!place.ok() || (!interceptor_ && watch_.Find(path) == nullptr)) return place;
  if (const int error = Take({kind, place.value.device(), path}, std::move(change)).error) {
    return {{error}};
  }
  return machine_.Find(path, links);
}

io::Result<Place> SimulatedFileSystem::ReachNode(StepKind kind, const std::string& path,
                                                 io::Links links) {
  auto place = Reach(kind, path, links);
  if (place.ok() && !place.value.node) return {{ENOENT}};
  return place;
}

io::Result<NodeRef> SimulatedFileSystem::Make(const std::string& path, io::FileType type,
                                              uint32_t mode) {
  constexpr uint32_t kUmask = 022;
  const LateCall change{type == io::FileType::kDirectory ? LateCall::Kind::kMakeDirectory
                                                         : LateCall::Kind::kCreateFile};
  const auto place = Reach(StepKind::kCreate, path, io::Links::kKeep, change);
  if (!place.ok()) return {place.status};
  if (place.value.node) return {{EEXIST}};
  return {{}, machine_.Create(place.value, type, mode & ~kUmask)};
}

io::Result<io::FileRef> SimulatedFileSystem::Open(const std::string& path,
                                                  const io::OpenOptions& options) {
  io::Result<NodeRef> node;
  if (options.access == io::Access::kCreate) {
    node = Make(path, io::FileType::kFile, options.mode);
  } else {
    const auto place = ReachNode(StepKind::kLookUp, path, options.links);
    node = {place.status, place.value.node};
  }
  if (!node.ok()) return {node.status};
  if (options.access == io::Access::kDirectory && node.value->type != io::FileType::kDirectory) {
    return {{ENOTDIR}};
  }
  if (node.value->type == io::FileType::kSymlink) return {{ELOOP}};
  auto file = std::make_shared<OpenFile>();
  file->node = node.value;
  file->path = path;
  file->options = options;
  return {{}, file};
}

bool SimulatedFileSystem::Fits(const Node& node, uint64_t size) const {
  return io::AlignUp(size) <=
         io::AlignUp(node.content().size()) + machine_.FreeBytes(node.identity.device);
}

void SimulatedFileSystem::Preallocate(io::File& file, uint64_t bytes) {
  Node& node = *Of(file).node;
  const bool roomy = !machine_.device(node.identity.device).capacity_bytes;
  if (roomy && bytes > node.content().size() && machine_.dice.OneIn(2)) node.Resize(bytes);
}

io::Status SimulatedFileSystem::Resize(io::File& file, uint64_t bytes) {
  if (!Of(file).writable()) return {EINVAL};
  if (const int error = Take(StepKind::kAlter, Of(file)).error) return {error};
  if (!Fits(*Of(file).node, bytes)) return {ENOSPC};
  Of(file).node->Resize(bytes);
  return {};
}

void SimulatedFileSystem::OpenFile::Unlock() {
  if (locked) node->lock_holders += node->lock_holders < 0 ? 1 : -1;
  locked = false;
}

io::Status SimulatedFileSystem::TryLock(io::File& file, io::Lock lock) {
  Of(file).Unlock();
  if (const int error = Take(StepKind::kLookUp, Of(file)).error) return {error};
  int& holders = Of(file).node->lock_holders;
  if (lock == io::Lock::kShared ? holders < 0 : holders != 0) return {EWOULDBLOCK};
  holders += lock == io::Lock::kShared ? 1 : -1;
  Of(file).locked = true;
  io::WatchedDisk* disk = watch_.Find(Of(file).path);
  if (disk != nullptr && disk->path() == Of(file).path && lock == io::Lock::kExclusive) {
    disk->lock = Of(file).weak_from_this();
    disk->fenced =
        machine_.has_fences &&
        std::ranges::count(machine_.late_calls, Of(file).node->identity, &LateCall::fence) != 0;
  }
  return {};
}

io::Result<io::FileInfo> SimulatedFileSystem::Stat(io::File& file) {
  if (const int error = Take(StepKind::kLookUp, Of(file)).error) return {{error}};
  return {{}, InfoOf(*Of(file).node)};
}

io::Result<io::FileInfo> SimulatedFileSystem::Stat(const std::string& path, io::Links links) {
  const auto place = ReachNode(StepKind::kLookUp, path, links);
  if (!place.ok()) return {place.status};
  return {{}, InfoOf(*place.value.node)};
}

io::Result<io::Space> SimulatedFileSystem::SpaceOf(const std::string& path) {
  const auto place = ReachNode(StepKind::kLookUp, path, io::Links::kFollow);
  if (!place.ok()) return {place.status};
  const DeviceIndex device = place.value.device();
  const uint64_t free_bytes = machine_.FreeBytes(device);
  return {{},
          {.total_bytes = machine_.device(device).capacity_bytes.value_or(free_bytes),
           .free_bytes = free_bytes,
           .file_system = std::to_string(device)}};
}

io::Result<std::vector<std::string>> SimulatedFileSystem::DevicesOf(const std::string& path) {
  const auto place = ReachNode(StepKind::kLookUp, path, io::Links::kFollow);
  if (!place.ok()) return {place.status};
  const DeviceIndex device = place.value.device();
  const DeviceIndex drive = machine_.device(device).drive;
  return {{}, {"sim" + std::to_string(drive != 0 ? drive : device)}};
}

io::Result<std::string> SimulatedFileSystem::RealPath(const std::string& path) {
  const auto place = ReachNode(StepKind::kLookUp, path, io::Links::kFollow);
  return {place.status, place.value.real_path};
}

io::Status SimulatedFileSystem::List(const std::string& directory,
                                     const std::function<void(std::string_view)>& visit) {
  const auto place = ReachNode(StepKind::kLookUp, directory, io::Links::kFollow);
  if (!place.ok()) return place.status;
  if (place.value.node->type != io::FileType::kDirectory) return {ENOTDIR};
  std::vector<std::string_view> names;
  for (const auto& [name, child] : place.value.node->entries()) {
    names.push_back(name);
    std::swap(names.back(), names[machine_.dice.Below(names.size())]);
  }
  for (const std::string_view name : names) visit(name);
  return {};
}

io::Status SimulatedFileSystem::MakeDirectory(const std::string& path, uint32_t mode) {
  return Make(path, io::FileType::kDirectory, mode).status;
}

io::Status SimulatedFileSystem::MakeSymlink(const std::string& path, const std::string& target) {
  const auto node = Make(path, io::FileType::kSymlink, 0777);
  if (node.ok()) node.value->Corrupt(target, false);
  return node.status;
}

io::Result<std::string> SimulatedFileSystem::ReadSymlink(const std::string& path) {
  const auto place = ReachNode(StepKind::kLookUp, path, io::Links::kKeep);
  if (!place.ok()) return {place.status};
  if (place.value.node->type != io::FileType::kSymlink) return {{EINVAL}};
  return {{}, place.value.node->content()};
}

io::Status SimulatedFileSystem::Rename(const std::string& from, const std::string& to,
                                       io::Existing existing) {
  const auto [status, target] =
      Reach(StepKind::kRename, to, io::Links::kKeep, LateCall{LateCall::Kind::kRename, to, from});
  if (!status.ok()) return status;
  const Place source = machine_.Find(from, io::Links::kKeep).value;
  if (!source.node) return {ENOENT};
  if (source.parent != target.parent) return {EXDEV};
  if (target.node) {
    const bool onto_directory = target.node->type == io::FileType::kDirectory;
    if (existing == io::Existing::kKeep) return {EEXIST};
    if (onto_directory != (source.node->type == io::FileType::kDirectory)) {
      return {onto_directory ? EISDIR : ENOTDIR};
    }
    if (!target.node->entries().empty()) return {ENOTEMPTY};
  }
  source.parent->Relink(source.name, target.name, source.node);
  return {};
}

io::Status SimulatedFileSystem::Remove(const std::string& path) {
  const auto [status, place] =
      Reach(StepKind::kRemove, path, io::Links::kKeep, LateCall{LateCall::Kind::kRemove});
  if (!status.ok()) return status;
  if (!place.node) return {ENOENT};
  if (place.node == machine_.device(place.device()).root) return {EBUSY};
  if (!place.node->entries().empty()) return {ENOTEMPTY};
  place.parent->Relink(place.name, "", nullptr);
  return {};
}

io::Status SimulatedFileSystem::SetAttributes(const std::string& path,
                                              const io::Attributes& attributes) {
  const auto place = ReachNode(StepKind::kAlter, path, io::Links::kKeep);
  if (place.ok()) place.value.node->attributes = attributes;
  return place.status;
}

}  // namespace weft::simulator
