#include "tests/simulator/damage.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/path.h"

namespace weft::simulator {
namespace {

using Files = std::map<std::string, NodeRef>;

Files FilesOf(const Machine& machine, const Disk& disk) {
  Files files;
  for (const auto& [name, node] : machine.Below(disk.path)) {
    if (node->type == io::FileType::kFile) files[io::Join(disk.path, name)] = node;
  }
  return files;
}

std::string RotOneFile(Machine& machine, const Files& files) {
  Dice& dice = machine.dice;
  const auto& [path, node] = dice.Pick(files);
  std::string bytes = node->content();
  const uint64_t offset = dice.Below(bytes.size() + 1);
  const uint64_t sector = offset / kSectorBytes * kSectorBytes;
  const uint64_t length = std::min(bytes.size() - sector, kSectorBytes << dice.Below(6));
  std::string_view what;
  switch (dice.Below(7)) {
    case 0:
      machine.Erase(path);
      return "delete " + path;
    case 1:
      node->unreadable.push_back({sector, kSectorBytes});
      return fmt::format("unreadable {} at {}", path, sector);
    case 2:
      what = "cut";
      bytes.resize(offset);
      break;
    case 3:
      what = "zero";
      bytes.replace(sector, length, length, '\0');
      break;
    case 4:
      what = "overwrite with another file";
      bytes = dice.Pick(files).second->content();
      break;
    default:
      what = "flip";
      if (offset < bytes.size()) bytes[offset] ^= static_cast<char>(1 << dice.Below(8));
  }
  node->Corrupt(std::move(bytes), false);
  return fmt::format("{} {} at {}", what, path, offset);
}

}  // namespace

bool IsSparedLabel(DeviceIndex device, std::string_view path) {
  const bool second = io::Parent(path).ends_with("/catalog");
  return io::LastPart(path).starts_with("label") && second == (device % 2 != 0);
}

std::string Rot(World& world, const Disk& disk) {
  Files files = FilesOf(world.machine, disk);
  const bool half_labelled = !files.contains(io::Join(disk.path, "catalog/label")) ||
                             !files.contains(io::Join(disk.path, "label"));
  std::erase_if(files, [&](const auto& file) {
    return IsSparedLabel(disk.device, file.first) ||
           (half_labelled && file.first.ends_with("/label"));
  });
  world.Hurt(disk.device, kRotten);
  std::string text = "rot:";
  for (uint64_t count = world.dice().Between(1, 4); count > 0 && !files.empty(); --count) {
    text += " " + RotOneFile(world.machine, files) + ";";
  }
  return text;
}

void Kill(World& world, const Disk& disk) {
  world.machine.Unplug(disk.device, Presence::kDead);
  world.Hurt(disk.device, kGone);
}

Files FilesOnDisks(World& world, std::string_view text) {
  Files files;
  for (const Disk& disk : world.disks) files.merge(FilesOf(world.machine, disk));
  std::erase_if(files,
                [&](const auto& file) { return file.first.find(text) == std::string::npos; });
  return files;
}

}  // namespace weft::simulator
