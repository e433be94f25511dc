#include "tests/simulator/script.h"

#include <algorithm>

#include "io/path.h"
#include "tests/simulator/commands.h"

namespace weft::simulator {
namespace {

class Script {
 public:
  explicit Script(World& world) : world_(world), dice_(world.dice()), tree_(world.Check()) {
    for (const auto& [name, version] : tree_) {
      if (name.starts_with(".snapshots/") && version.type == EntryType::kFile)
        held_files_[name] = version;
    }
    std::erase_if(tree_, [](const auto& entry) { return entry.first.starts_with(".snapshots/"); });
  }

  const Tree& tree() const { return tree_; }

  Operation Next() {
    const auto any = Pick([](const Version&) { return true; });
    const auto file = Pick([](const Version& one) { return one.type == EntryType::kFile; });
    const uint64_t choice = dice_.Below(27);
    if (file && choice < 6) return Write(*file);
    if (file && choice < 9) return Read(*file);
    if (file && choice == 9) return Resize(*file);
    if (file && choice == 10) return Punch(*file);
    if (file && choice == 11) return Link(*file);
    if (file && choice == 12) return UnlinkWhileOpen(*file);
    if (file && choice == 13) return ReplaceWhileOpen(*file);
    if (any && choice == 14) return Remove(*any);
    if (any && choice == 15) return SetDetails(*any);
    if (any && choice == 16) return SetAttribute(*any);
    if (any && choice <= 18) return Rename(*any);
    if (any && choice == 19) return CheckKept();
    if (file && choice >= 24) return Clone(*file);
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
    return InDirectory(io::Join(parent, fmt::format("n{}", dice_.Below(1'000'000'000))));
  }

  // For a name that comes or goes, which sets the time of its directory.
  std::string InDirectory(const std::string& name) {
    const auto parent = tree_.find(std::string(catalog::ParentName(name)));
    if (parent != tree_.end() && parent->second.details) parent->second.details->mtime.reset();
    return name;
  }

  // Every name of the inode gets the new version.
  void Alter(const std::string& name, const std::function<void(std::string&, Details&)>& change) {
    Version version = tree_.at(name);
    std::string bytes = *version.bytes;
    Details unknown;
    change(bytes, version.details ? *version.details : unknown);
    version.bytes = Version::Of(std::move(bytes)).bytes;
    for (auto& [other, old] : tree_) {
      if (old.inode == version.inode) old = version;
    }
  }

  void AlterBytes(const std::string& name, const std::function<void(std::string&)>& change) {
    Alter(name, [&](std::string& bytes, Details& details) {
      change(bytes);
      details.mtime.reset();
    });
  }

  bool HasOneName(const std::string& name) {
    return std::ranges::count(tree_, tree_.at(name).inode,
                              [](const auto& entry) { return entry.second.inode; }) == 1;
  }

  Details RandomDetails() {
    const auto small = [&](uint64_t limit) { return static_cast<uint32_t>(dice_.Below(limit)); };
    return {small(01000) | 0700, small(3), small(3)};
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
    const NewNode node{type, details.mode, 0, details.uid, details.gid, 0, target};
    return {fmt::format("create {} {}", Name(type), name), [=](Users& users) {
              users.mount->Create(users.ParentOf(name), io::LastPart(name), node);
            }};
  }

  Operation Write(const std::string& name) {
    const uint64_t offset = dice_.Below(tree_.at(name).bytes->size() + 2 * kBlockBytes);
    const std::string data = *RandomFile(world_).bytes + "x";
    AlterBytes(name, [&](std::string& bytes) {
      bytes.resize(std::max(bytes.size(), offset + data.size()));
      bytes.replace(offset, data.size(), data);
    });
    const auto expected = dice_.OneIn(2) ? tree_.at(name).bytes : nullptr;
    return {fmt::format("write {} {}+{}", name, offset, data.size()), [=](Users& users) {
              users.WithFile(name, [&](const live::Handle& file) {
                if (users.mount->Write(file, offset, base::AsBytes(data)) != data.size()) {
                  throw Violation("a write is short, and no disk is full");
                }
                if (expected) users.Check(file, *expected);
              });
            }};
  }

  Operation Read(const std::string& name) {
    return {"read " + name, [name, expected = tree_.at(name).bytes](Users& users) {
              users.WithFile(name, [&](const live::Handle& file) { users.Check(file, *expected); });
            }};
  }

  Operation Resize(const std::string& name) {
    const uint64_t size = dice_.Below(tree_.at(name).bytes->size() + kBlockBytes);
    AlterBytes(name, [&](std::string& bytes) { bytes.resize(size); });
    return {fmt::format("truncate {} {}", name, size),
            [=](Users& users) { users.mount->Change(users.mount.NodeOf(name), {.size = size}); }};
  }

  Operation Punch(const std::string& name) {
    const ByteRange range{dice_.Below(tree_.at(name).bytes->size() + 1), dice_.Below(kBlockBytes)};
    AlterBytes(name, [&](std::string& bytes) {
      const size_t length = std::min(range.length, bytes.size() - range.offset);
      bytes.replace(range.offset, length, length, '\0');
    });
    return {fmt::format("punch {} {}+{}", name, range.offset, range.length), [=](Users& users) {
              users.WithFile(name,
                             [&](const live::Handle& file) { users.mount->Punch(file, range); });
            }};
  }

  // Part of another file, which may be in a snapshot.
  Operation Clone(const std::string& name) {
    const auto other = Pick([&](const Version& one) {
      return one.type == EntryType::kFile && one.inode != tree_.at(name).inode;
    });
    if (!other && held_files_.empty()) return Create();
    const bool is_held = !other || (!held_files_.empty() && dice_.OneIn(2));
    const std::string source = is_held ? dice_.Pick(held_files_).first : other.value();
    const std::string whole = *(is_held ? held_files_ : tree_).at(source).bytes;
    const uint64_t from = dice_.OneIn(2) ? 0 : dice_.Below(whole.size() + 1);
    const std::string data = whole.substr(from, dice_.Below(4 * kBlockBytes));
    if (data.empty()) return Read(name);
    const uint64_t offset = dice_.Below(tree_.at(name).bytes->size() + kBlockBytes);
    AlterBytes(name, [&](std::string& bytes) {
      bytes.resize(std::max(bytes.size(), offset + data.size()));
      bytes.replace(offset, data.size(), data);
    });
    return {fmt::format("clone {} {}+{} to {} {}", source, from, data.size(), name, offset),
            [=](Users& users) {
              users.WithFile(name, [&](const live::Handle& file) {
                users.WithFile(
                    source,
                    [&](const live::Handle& old) {
                      if (users.mount->Clone(file, offset, old, {from, data.size()}) != data.size())
                        throw Violation("a clone is short");
                    },
                    false);
              });
            }};
  }

  Operation Link(const std::string& name) {
    const std::string other = FreeName();
    tree_[other] = tree_.at(name);
    return {fmt::format("link {} {}", name, other), [=](Users& users) {
              users.mount->Link(users.mount.NodeOf(name), users.ParentOf(other),
                                io::LastPart(other));
            }};
  }

  Operation UnlinkWhileOpen(const std::string& name) {
    if (!HasOneName(name)) return Remove(name);
    const auto bytes = tree_.extract(InDirectory(name)).mapped().bytes;
    return {"unlink while open " + name, [=](Users& users) {
              users.KeepThrough(name, bytes, [&] {
                users.mount->Unlink(users.ParentOf(name), io::LastPart(name));
              });
            }};
  }

  Operation ReplaceWhileOpen(const std::string& name) {
    if (!HasOneName(name)) return Remove(name);
    Version newer = RandomFile(world_);
    newer.inode = dice_.Next() | 1;
    const auto bytes = std::exchange(tree_.at(name), newer).bytes;
    return {"put while open " + name,
            [=](Users& users) {
              users.KeepThrough(name, bytes, [&] {
                users.mount.Beside([&](Context& context) {
                  Outcome outcome;
                  PutStreamCommand(name, newer, {.degraded = true}).work(context, outcome);
                });
              });
            },
            true};
  }

  Operation CheckKept() {
    return {"read and close what has no name", [](Users& users) {
              for (; !users.kept.empty(); users.kept.pop_back()) {
                users.Check(users.kept.back().handle, *users.kept.back().bytes);
                users.mount->Close(users.kept.back().handle);
              }
            }};
  }

  Operation Remove(const std::string& name) {
    const bool is_directory = tree_.at(name).type == EntryType::kDirectory;
    if (std::erase_if(tree_, [&](const auto& one) { return io::IsWithin(one.first, name); }) > 1) {
      return {"rm -r " + name,
              [=](Users& users) {
                users.mount.Beside(
                    [&](Context& context) { transfer::Remove(context, kPoolFile, {name}, true); });
              },
              true};
    }
    return {"remove " + InDirectory(name), [=](Users& users) {
              const auto remove =
                  is_directory ? &live::Mount::RemoveDirectory : &live::Mount::Unlink;
              std::invoke(remove, *users.mount, users.ParentOf(name), io::LastPart(name));
            }};
  }

  Operation SetDetails(const std::string& name) {
    Details fresh = RandomDetails();
    fresh.mtime = {static_cast<int64_t>(dice_.Below(1U << 31)), 7};
    if (tree_.at(name).type == EntryType::kSymlink) fresh.mode = 0777;
    Alter(name, [&](std::string&, Details& details) {
      details = {fresh.mode, fresh.uid, fresh.gid, fresh.mtime, details.attributes};
    });
    return {"chmod, chown and touch " + name, [=](Users& users) {
              users.mount->Change(
                  users.mount.NodeOf(name),
                  {.mode = fresh.mode, .uid = fresh.uid, .gid = fresh.gid, .mtime = fresh.mtime});
            }};
  }

  Operation SetAttribute(const std::string& name) {
    const std::string key = fmt::format("user.{}", dice_.Below(2));
    const std::string value = dice_.Bytes(dice_.Below(40));
    bool removes = false;
    Alter(name, [&](std::string&, Details& details) {
      removes = details.attributes.contains(key) && dice_.OneIn(2);
      details.attributes[key] = value;
      if (removes) details.attributes.erase(key);
    });
    return {fmt::format("attribute {} {}", name, key), [=](Users& users) {
              const NodeId node = users.mount.NodeOf(name);
              if (removes) return users.mount->RemoveAttribute(node, key);
              users.mount->SetAttribute(node, key, value, AttributeMode::kAny);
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
    const auto mode = to != other ? RenameMode::kKeep
                      : exchange  ? RenameMode::kExchange
                                  : RenameMode::kReplace;
    Tree changed = Moved(tree_, InDirectory(from), InDirectory(to));
    if (mode == RenameMode::kExchange) changed.merge(Moved(tree_, to, from));
    std::erase_if(tree_, [&](const auto& entry) {
      return io::IsWithin(entry.first, from) || io::IsWithin(entry.first, to);
    });
    tree_.merge(changed);
    return {fmt::format("rename {} {}", from, to), [=](Users& users) {
              users.mount->Rename(users.ParentOf(from), io::LastPart(from), users.ParentOf(to),
                                  io::LastPart(to), mode);
            }};
  }

  World& world_;
  Dice& dice_;
  Tree tree_;
  Tree held_files_;
};

}  // namespace

std::vector<Operation> RandomOperations(World& world, int count, std::vector<Tree>& instants) {
  Script script(world);
  std::vector<Operation> operations;
  for (instants = {script.tree()}; std::ssize(operations) < count;
       instants.push_back(script.tree())) {
    operations.push_back(script.Next());
  }
  return operations;
}

}  // namespace weft::simulator
