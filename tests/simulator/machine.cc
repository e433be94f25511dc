#include "tests/simulator/machine.h"

#include <algorithm>
#include <utility>

#include "io/path.h"

namespace weft::simulator {
namespace {

void Gather(const Node& directory, const std::string& prefix,
            std::map<std::string, NodeRef>& nodes) {
  for (const auto& [name, child] : directory.entries()) {
    const std::string path = io::Join(prefix, name);
    nodes[path] = child;
    Gather(*child, path, nodes);
  }
}

}  // namespace

Machine::Machine(uint64_t seed) : dice(seed) {
  devices_.push_back({NewNode(0, io::FileType::kDirectory, 0755)});
}

Machine::Machine(const Machine& other)
    : dice(other.dice),
      now(other.now),
      late_calls(other.late_calls),
      has_fences(other.has_fences),
      keeps_time(other.keeps_time),
      limits(other.limits),
      key(other.key),
      audit(other.audit),
      devices_(other.devices_),
      inodes_(other.inodes_) {
  for (LateCall& call : late_calls) call.landed = std::make_shared<bool>();
  std::map<const Node*, NodeRef> copies;
  for (Device& device : devices_) device.root = Node::Copy(device.root, copies);
}

DeviceIndex Machine::AddDevice() {
  const DeviceIndex index = devices_.size();
  Install(MountPoint(index), io::FileType::kDirectory);
  devices_.push_back({NewNode(index, io::FileType::kDirectory, 0755)});
  return index;
}

uint64_t Machine::FreeBytes(DeviceIndex index) const {
  const Device& device = devices_[index];
  if (!device.capacity_bytes) return uint64_t{1} << 40;
  return *device.capacity_bytes - std::min(*device.capacity_bytes, device.root->UsedBytes());
}

void Machine::CutPower(std::optional<Survival> survival) {
  late_calls.clear();
  for (Device& device : devices_) {
    device.root->CutPower(survival.value_or(static_cast<Survival>(dice.Below(3))), dice);
  }
}

void Machine::Unplug(DeviceIndex index, Presence presence) {
  DropLateCalls(index);
  devices_[index].root->CutPower(static_cast<Survival>(dice.Below(3)), dice);
  devices_[index].presence = presence;
}

void Machine::DropLateCalls(DeviceIndex index) {
  std::erase_if(late_calls,
                [&](const LateCall& call) { return *call.landed = call.device == index; });
}

void Machine::LandLateCalls(bool all) {
  std::erase_if(late_calls, [&](const LateCall& call) {
    if (!all && call.due > now && call.steps_left != 0) return false;
    Land(call);
    return *call.landed = true;
  });
}

// Its paths are looked up only now, which is the worst that a kernel can do.
void Machine::Land(const LateCall& call) {
  const auto [status, place] = Find(call.path, io::Links::kKeep);
  if (!status.ok() || place.device() != call.device) return;
  if (call.kind == LateCall::Kind::kRemove) {
    if (place.node && place.node->entries().empty()) place.parent->Relink(place.name, "", nullptr);
  } else if (call.kind == LateCall::Kind::kRename) {
    const Place source = Find(call.from, io::Links::kKeep).value;
    if (source.node) source.parent->Relink(source.name, place.name, source.node);
  } else if (!place.node) {
    const bool is_file = call.kind == LateCall::Kind::kCreateFile;
    Create(place, is_file ? io::FileType::kFile : io::FileType::kDirectory, is_file ? 0644 : 0755);
  }
}

NodeRef Machine::Mounted(const std::string& directory, const std::string& name,
                         NodeRef node) const {
  if (directory != "/mnt") return node;
  const DeviceIndex index = std::stoul(name);
  const bool mounted = index < devices_.size() && devices_[index].presence != Presence::kUnmounted;
  return mounted ? devices_[index].root : node;
}

io::Result<Place> Machine::Find(std::string_view path, io::Links links) const {
  constexpr int kMaxLinks = 40;
  if (path.empty()) return {{ENOENT}};
  std::string rest(path);
  int followed = 0;
  Place place{nullptr, "", devices_[0].root, "/"};
  for (size_t start = 0; (start = rest.find_first_not_of('/', start)) != std::string::npos;) {
    const size_t end = std::min(rest.find('/', start), rest.size());
    std::string name = rest.substr(start, end - start);
    start = end;
    if (!place.node) return {{ENOENT}};
    if (place.node->type != io::FileType::kDirectory) return {{ENOTDIR}};
    if (devices_[place.device()].presence == Presence::kDead) return {{EIO}};
    if (name == "..") place = Find(io::Parent(place.real_path), links).value;
    if (name == "." || name == "..") continue;
    const auto found = place.node->entries().find(name);
    NodeRef child;
    if (found != place.node->entries().end()) child = Mounted(place.real_path, name, found->second);
    if (child && child->type == io::FileType::kSymlink &&
        (end < rest.size() || links == io::Links::kFollow)) {
      if (++followed > kMaxLinks) return {{ELOOP}};
      rest.replace(0, end, child->content());
      start = 0;
      if (rest.starts_with('/')) place = {nullptr, "", devices_[0].root, "/"};
      continue;
    }
    if (place.parent) place.real_path += '/';
    place.real_path += name;
    place.parent = std::exchange(place.node, std::move(child));
    place.name = std::move(name);
  }
  if (devices_[place.device()].presence == Presence::kDead) return {{EIO}};
  return {{}, std::move(place)};
}

NodeRef Machine::NewNode(DeviceIndex device, io::FileType type, uint32_t mode) {
  auto node = std::make_shared<Node>();
  node->type = type;
  node->identity = {device, ++inodes_};
  node->attributes = {.mode = mode, .mtime = {static_cast<int64_t>(inodes_), 1}};
  return node;
}

NodeRef Machine::Create(const Place& place, io::FileType type, uint32_t mode) {
  NodeRef node = NewNode(place.parent->identity.device, type, mode);
  place.parent->Relink("", place.name, node);
  return node;
}

NodeRef Machine::Install(const std::string& path, io::FileType type, std::string_view content) {
  if (!At(io::Parent(path))) Install(io::Parent(path), io::FileType::kDirectory);
  const Place place = Find(path, io::Links::kKeep).OrThrow(path);
  NodeRef node = Create(place, type, type == io::FileType::kFile ? 0644 : 0755);
  node->Corrupt(std::string(content), false);
  place.parent->Sync(place.parent->version());
  return node;
}

void Machine::Erase(const std::string& path) {
  const Place place = Find(path, io::Links::kKeep).value;
  if (!place.node) return;
  place.parent->Relink(place.name, "", nullptr);
  place.parent->Sync(place.parent->version());
}

std::map<std::string, NodeRef> Machine::Below(const std::string& directory) const {
  std::map<std::string, NodeRef> nodes;
  if (const NodeRef node = At(directory)) Gather(*node, "", nodes);
  return nodes;
}

}  // namespace weft::simulator
