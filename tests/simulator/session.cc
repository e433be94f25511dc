// Random calls on a mount, each beside its effect on a plain map of names.
#include <fmt/format.h>

#include <algorithm>

#include "catalog/name.h"
#include "io/path.h"
#include "tests/simulator/simulated_mount.h"
#include "tests/simulator/tree_commands.h"

namespace weft::simulator {
namespace {

// A file that a program keeps open, and the bytes that it must go on showing.
struct Kept {
  live::Handle handle;
  std::shared_ptr<const std::string> bytes;
};

// The programs that use one mount.
class Users {
 public:
  explicit Users(Context& context) : mount(context, VolumeMode::kDegraded) {}

  NodeId ParentOf(const std::string& name) { return mount.NodeOf(catalog::ParentName(name)); }

  void WithFile(const std::string& name, const std::function<void(const live::Handle&)>& use) {
    const live::Handle handle = mount->Open(mount.NodeOf(name), true);
    const std::shared_ptr<void> closer(nullptr, [&](void*) { mount->Close(handle); });
    use(handle);
  }

  // After a commit has failed, the mount shows an earlier instant.
  void Check(const live::Handle& handle, const std::string& expected) {
    if (mount.Read(handle) == expected) return;
    mount->ThrowIfAnyCommitFailed();
    throw Violation(fmt::format("inode {} reads back wrong", handle.node()));
  }

  // `remove` takes the last name of a file that is open.
  void KeepThrough(const std::string& name, std::shared_ptr<const std::string> bytes,
                   const std::function<void()>& remove) {
    const live::Handle handle = mount->Open(mount.NodeOf(name), false);
    try {
      remove();
    } catch (...) {
      mount->Close(handle);
      throw;
    }
    kept.push_back({handle, std::move(bytes)});
  }

  SimulatedMount mount;
  std::vector<Kept> kept;
};

// One change of the tree at most. If it is broken off while it waits, it can be run again.
struct Operation {
  std::string text;
  std::function<void(Users&)> run;
  bool is_command = false;  // Another writer does it.
};

enum class Then : uint8_t { kGoOn, kSync, kGoOnDuringSync, kPause, kIdle };

class Script {
 public:
  explicit Script(World& world) : world_(world), dice_(world.dice()), tree_(world.Check()) {
    std::erase_if(tree_, [](const auto& entry) { return entry.first.starts_with(".snapshots/"); });
  }

  const Tree& tree() const { return tree_; }

  Operation Next() {
    const auto any = Pick([](const Version&) { return true; });
    const auto file = Pick([](const Version& one) { return one.type == EntryType::kFile; });
    const uint64_t choice = dice_.Below(24);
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
};

using Steps = std::vector<std::pair<Operation, Then>>;

void Play(World& world, Context& context, const Steps& steps, const std::vector<Tree>& instants) {
  Users users(context);
  size_t done = 0;
  const auto go_on = [&] {
    if (done == steps.size() || steps[done].first.is_command || !world.dice().OneIn(6)) return;
    steps[done].first.run(users);
    ++done;
  };
  while (done < steps.size()) {
    const auto& [operation, then] = steps[done];
    operation.run(users);
    const size_t reached = ++done;
    if (then == Then::kSync) users.mount.Sync();
    if (then == Then::kGoOnDuringSync) users.mount.During([&] { users.mount.Sync(); }, go_on);
    if (then == Then::kPause)
      users.mount.LetPass(std::chrono::milliseconds(world.dice().Below(99)));
    // With no sync, time alone commits it. The mount then tidies, and lets the turn go.
    if (then == Then::kIdle) {
      users.mount.During([&] { users.mount.LetPass(std::chrono::seconds(4)); }, go_on);
      users.mount->ThrowIfAnyCommitFailed();
    }
    if (operation.is_command) users.mount->ThrowIfAnyCommitFailed();
    if ((then != Then::kGoOn && then != Then::kPause) || operation.is_command) {
      world.model.Reach(instants, reached);
    }
  }
  for (const Kept& kept : users.kept) users.Check(kept.handle, *kept.bytes);
  users.mount.Unmount();
}

}  // namespace

Command SessionCommand(World& world, int operations) {
  constexpr std::array kThens = {Then::kSync, Then::kGoOnDuringSync, Then::kGoOnDuringSync,
                                 Then::kPause, Then::kIdle};
  constexpr std::array kNames = {"", "; fsync", "; fsync beside the next", "; pause", "; idle"};
  Script script(world);
  Command command{.text = "mount", .instants = {script.tree()}};
  Steps steps;
  for (int i = 0; i < operations; ++i) {
    const Then then = world.dice().OneIn(3) ? world.dice().Pick(kThens) : Then::kGoOn;
    const std::string& text = steps.emplace_back(script.Next(), then).first.text;
    command.text += fmt::format(" \n    {}{}", text, kNames.at(static_cast<size_t>(then)));
    command.instants.push_back(script.tree());
  }
  for (const Tree& instant : command.instants) {
    for (const auto& [name, version] : instant) command.changes.try_emplace(name);
  }
  for (Tree& instant : command.instants) {
    instant.insert(command.changes.begin(), command.changes.end());
  }
  command.changes = command.instants.back();
  command.bind = [steps, instants = command.instants](World& now) -> Work {
    return [&now, steps, instants](Context& context, Outcome&) {
      Play(now, context, steps, instants);
    };
  };
  return command;
}

// Each write covers half of the one before, so the mount has something to tidy.
Command MountCommand(World& world, const std::string& name) {
  constexpr size_t kSyncedWrites = 3;
  const std::string temporary = name + ".new";
  const Tree now = world.Check();
  Version old = now.contains(name) ? now.at(name) : Version{};
  old.inode = 0;
  std::vector<Tree> instants = {{{name, old}, {temporary, {}}},
                                {{name, old}, {temporary, Version::Of("")}}};
  Steps steps = {
      {{.run = [=](Users& users) { users.mount->Create(kRootNode, temporary, {}); }}, {}}};
  std::string bytes;
  for (size_t i = 0; i < kSyncedWrites; ++i) {
    const std::string data = world.dice().Bytes(2 * kBlockBytes);
    bytes = bytes.substr(0, i * kBlockBytes) + data;
    instants.push_back({{name, old}, {temporary, Version::Of(bytes)}});
    const auto write = [=](Users& users) {
      users.WithFile(temporary, [&](const live::Handle& file) {
        users.mount->Write(file, i * kBlockBytes, base::AsBytes(data));
      });
    };
    steps.push_back({{.run = write}, i == 0 ? Then::kGoOnDuringSync : Then::kSync});
  }
  instants.push_back({{name, Version::Of(bytes)}, {temporary, {}}});
  const auto rename = [=](Users& users) {
    users.mount->Rename(kRootNode, temporary, kRootNode, name, RenameMode::kReplace);
  };
  steps.push_back({{.run = rename}, Then::kIdle});
  const auto bind = [=](World& live) -> Work {
    return [=, &live](Context& context, Outcome&) { Play(live, context, steps, instants); };
  };
  return {.text = "mount, replacing " + name,
          .changes = instants.back(),
          .commits = true,
          .instants = instants,
          .bind = bind};
}

}  // namespace weft::simulator
