// Random operations on the volume, each beside its effect on a plain map of names.
#include <fmt/format.h>

#include <algorithm>

#include "catalog/name.h"
#include "catalog/paths.h"
#include "io/path.h"
#include "tests/simulator/tree_commands.h"
#include "volume/volume.h"

namespace weft::simulator {
namespace {

using volume::Volume;

struct Operation {
  std::string text;
  std::function<void(Volume&)> run;
  bool syncs = false;  // A commit follows it.
  bool rests = false;  // And then the turn ends.
};

catalog::InodeId InodeOf(Volume& volume, std::string_view name) {
  return catalog::GetByName(volume.tree(), name).inode.id;
}

volume::Slot SlotOf(Volume& volume, const std::string& name) {
  return {InodeOf(volume, catalog::ParentName(name)), io::LastPart(name)};
}

// Holds what PlanRead says against the bytes that the file should have by now.
void CheckReadBack(Volume& volume, catalog::InodeId id, const std::string& expected) {
  const catalog::Inode file = volume.Get(id);
  std::string bytes(file.size, '\0');
  segment::RangeReader reader = volume.writer().NewReader();
  for (const volume::ReadPart& part : volume.PlanRead(file, catalog::kWholeFile)) {
    if (!part.bytes) reader.Want(part.extent.stored);
    for (uint64_t offset = part.extent.offset; offset < part.extent.end();) {
      const segment::Piece piece = part.bytes ? *part.bytes : reader.Next();
      if (piece.lost) throw Error(ErrorCode::kDataLoss, "a file cannot be read back");
      bytes.replace(offset, piece.bytes.size(), base::AsText(piece.bytes));
      offset += piece.bytes.size();
    }
  }
  if (bytes != expected) throw Violation("a file reads back wrong before its commit");
}

class Script {
 public:
  explicit Script(World& world) : world_(world), dice_(world.dice()), tree_(world.Check()) {
    std::erase_if(tree_, [](const auto& entry) { return entry.first.starts_with(".snapshots/"); });
  }

  const Tree& tree() const { return tree_; }

  Operation Next() {
    const auto any = Pick([](const Version&) { return true; });
    const auto file = Pick([](const Version& one) { return one.type == EntryType::kFile; });
    const uint64_t choice = dice_.Below(16);
    if (file && choice < 5) return Write(*file);
    if (file && choice == 5) return Resize(*file);
    if (file && choice == 6) return Punch(*file);
    if (file && choice == 7) return Link(*file);
    if (file && choice == 8) return UnlinkWhileOpen(*file);
    if (any && choice == 9) return Remove(*any);
    if (any && choice == 10) return SetDetails(*any);
    if (any && choice == 11) return SetAttribute(*any);
    if (any && choice <= 13) return Rename(*any);
    return Create();
  }

 private:
  template <typename Predicate>
  std::optional<std::string> Pick(Predicate wanted) {
    std::vector<std::string> names;
    for (const auto& [name, version] : tree_) {
      if (wanted(version)) names.push_back(name);
    }
    return names.empty() ? std::nullopt : std::optional(dice_.Pick(names));
  }

  std::string FreeName() {
    const auto directory =
        Pick([](const Version& one) { return one.type == EntryType::kDirectory; });
    const std::string parent = directory && !dice_.OneIn(3) ? *directory : "";
    return io::Join(parent, fmt::format("n{}", dice_.Below(1'000'000'000)));
  }

  // Every name of the inode gets the new version.
  void Alter(const std::string& name, const std::function<void(std::string&, Details&)>& change) {
    Version version = tree_.at(name);
    std::string bytes = *version.bytes;
    change(bytes, version.details.value());
    version.bytes = Version::Of(std::move(bytes)).bytes;
    for (auto& [other, old] : tree_) {
      if (old.inode == version.inode) old = version;
    }
  }

  Details RandomDetails() {
    const auto small = [&](uint64_t limit) { return static_cast<uint32_t>(dice_.Below(limit)); };
    return {small(01000) | 0700, small(3), small(3), {small(1U << 31), small(1'000'000'000)}};
  }

  Operation Create() {
    constexpr std::array kTypes = {EntryType::kFile, EntryType::kFile, EntryType::kDirectory,
                                   EntryType::kSymlink, EntryType::kFifo};
    const std::string name = FreeName();
    const EntryType type = dice_.Pick(kTypes);
    const std::string target = type == EntryType::kSymlink ? "target" : "";
    Details details = RandomDetails();
    if (type == EntryType::kSymlink) details.mode = 0777;
    tree_[name] = {Version::Of(target).bytes, type, details, dice_.Next() | 1};
    const catalog::Inode like{{}, type, details.mode, details.uid, details.gid, details.mtime};
    return {fmt::format("create {} {}", Name(type), name), [=](Volume& volume) {
              catalog::Inode inode = like;
              inode.target = target;
              volume.Create(SlotOf(volume, name), inode);
            }};
  }

  Operation Write(const std::string& name) {
    const uint64_t offset = dice_.Below(tree_.at(name).bytes->size() + 2 * kBlockBytes);
    const std::string data = *RandomFile(world_).bytes + "x";
    Alter(name, [&](std::string& bytes, Details&) {
      bytes.resize(std::max(bytes.size(), offset + data.size()));
      bytes.replace(offset, data.size(), data);
    });
    const auto expected = dice_.OneIn(3) ? tree_.at(name).bytes : nullptr;
    return {fmt::format("write {} {}+{}", name, offset, data.size()), [=](Volume& volume) {
              const catalog::InodeId id = InodeOf(volume, name);
              if (volume.Write(id, offset, base::AsBytes(data)) != data.size()) {
                throw Error(ErrorCode::kNoSpace, "a short write");
              }
              if (expected) CheckReadBack(volume, id, *expected);
            }};
  }

  Operation Resize(const std::string& name) {
    const uint64_t size = dice_.Below(tree_.at(name).bytes->size() + kBlockBytes);
    Alter(name, [&](std::string& bytes, Details&) { bytes.resize(size); });
    return {fmt::format("truncate {} {}", name, size),
            [=](Volume& volume) { volume.Change(InodeOf(volume, name), {.size = size}); }};
  }

  Operation Punch(const std::string& name) {
    const ByteRange range{dice_.Below(tree_.at(name).bytes->size() + 1), dice_.Below(kBlockBytes)};
    Alter(name, [&](std::string& bytes, Details&) {
      const size_t length = std::min(range.length, bytes.size() - range.offset);
      bytes.replace(range.offset, length, length, '\0');
    });
    return {fmt::format("punch {} {}+{}", name, range.offset, range.length),
            [=](Volume& volume) { volume.Punch(InodeOf(volume, name), range); }};
  }

  Operation Link(const std::string& name) {
    const std::string other = FreeName();
    tree_[other] = tree_.at(name);
    return {fmt::format("link {} {}", name, other),
            [=](Volume& volume) { volume.Link(InodeOf(volume, name), SlotOf(volume, other)); }};
  }

  Operation UnlinkWhileOpen(const std::string& name) {
    const auto expected = tree_.extract(name).mapped().bytes;
    const bool closes = dice_.OneIn(2);
    return {"unlink while open " + name, [=](Volume& volume) {
              const catalog::InodeId id = InodeOf(volume, name);
              volume.Hold(id);
              volume.Unlink(SlotOf(volume, name));
              volume.Commit();
              CheckReadBack(volume, id, *expected);
              if (closes) volume.Release(id);
            }};
  }

  Operation Remove(const std::string& name) {
    std::erase_if(tree_, [&](const auto& entry) { return io::IsWithin(entry.first, name); });
    return {"remove " + name, [=](Volume& volume) { volume.RemoveTree(SlotOf(volume, name)); }};
  }

  Operation SetDetails(const std::string& name) {
    Details fresh = RandomDetails();
    if (tree_.at(name).type == EntryType::kSymlink) fresh.mode = 0777;
    Alter(name, [&](std::string&, Details& details) {
      details = {fresh.mode, fresh.uid, fresh.gid, fresh.mtime, details.attributes};
    });
    return {"chmod, chown and touch " + name, [=](Volume& volume) {
              volume.Change(
                  InodeOf(volume, name),
                  {.mode = fresh.mode, .uid = fresh.uid, .gid = fresh.gid, .mtime = fresh.mtime});
            }};
  }

  Operation SetAttribute(const std::string& name) {
    const std::string key = fmt::format("user.{}", dice_.Below(2));
    const std::string value = dice_.Bytes(dice_.Below(40));
    const bool removes = tree_.at(name).details.value().attributes.contains(key) && dice_.OneIn(2);
    Alter(name, [&](std::string&, Details& details) {
      details.attributes[key] = value;
      if (removes) details.attributes.erase(key);
    });
    return {fmt::format("attribute {} {}", name, key), [=](Volume& volume) {
              const catalog::InodeId id = InodeOf(volume, name);
              if (removes) return volume.RemoveAttribute(id, key);
              volume.SetAttribute(id, key, value, volume::AttributeMode::kAny);
            }};
  }

  // To a free name, or over or in exchange with another of its type: later puts count on the types.
  Operation Rename(const std::string& from) {
    const Version moved = tree_.at(from);
    const auto other = Pick(
        [&](const Version& one) { return one.type == moved.type && one.inode != moved.inode; });
    const bool exchange = other && (moved.type == EntryType::kDirectory || dice_.OneIn(2));
    const std::string to = other && dice_.OneIn(2) ? *other : FreeName();
    if (io::IsWithin(to, from) || io::IsWithin(from, to)) return Create();
    const auto mode = to != other ? volume::RenameMode::kKeep
                      : exchange  ? volume::RenameMode::kExchange
                                  : volume::RenameMode::kReplace;
    Tree changed = Moved(tree_, from, to);
    if (mode == volume::RenameMode::kExchange) changed.merge(Moved(tree_, to, from));
    std::erase_if(tree_, [&](const auto& entry) {
      return io::IsWithin(entry.first, from) || io::IsWithin(entry.first, to);
    });
    tree_.merge(changed);
    return {fmt::format("rename {} {}", from, to),
            [=](Volume& volume) { volume.Rename(SlotOf(volume, from), SlotOf(volume, to), mode); }};
  }

  World& world_;
  Dice& dice_;
  Tree tree_;
};

}  // namespace

Command SessionCommand(World& world, int operations) {
  Script script(world);
  Command command{.text = "session", .commits = true, .instants = {script.tree()}};
  std::vector<Operation> steps;
  for (int i = 0; i < operations; ++i) {
    Operation& step = steps.emplace_back(script.Next());
    step.syncs = world.dice().OneIn(5);
    step.rests = step.syncs && world.dice().OneIn(2);
    command.text += fmt::format(" \n    {}{}", step.text, step.syncs ? "; fsync" : "");
    command.instants.push_back(script.tree());
  }
  for (const Tree& instant : command.instants) {
    for (const auto& [name, version] : instant) command.changes.try_emplace(name);
  }
  for (Tree& instant : command.instants)
    instant.insert(command.changes.begin(), command.changes.end());
  command.changes = command.instants.back();
  command.bind = [steps, instants = command.instants](World& now) -> Work {
    return [&now, steps, instants](Context& context, Outcome&) {
      pool::PoolWriter writer(context, kPoolFile, "mount");
      Volume volume(writer, {{.degraded = true, .recall = true}});
      for (size_t i = 0; i < steps.size(); ++i) {
        volume.Edit();
        steps[i].run(volume);
        volume.Step();
        if (!steps[i].syncs) continue;
        volume.Commit();
        now.model.Reach(instants, i + 1);
        if (steps[i].rests) volume.EndTurn();
      }
      volume.Finish();
    };
  };
  return command;
}

}  // namespace weft::simulator
