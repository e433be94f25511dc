// What a mount does around the volume's operations: its own commits, turns and tidying.
#include <algorithm>

#include "tests/simulator/tree_commands.h"
#include "volume/live_volume.h"

namespace weft::simulator {
namespace {

constexpr size_t kSyncedWrites = 3;

// Lets time pass until the volume has nothing left to do.
void Idle(Context& context, volume::LiveVolume& volume) {
  while (const auto wait = volume.Maintain({}, [] { return false; })) {
    context.Sleep(std::max<io::Duration>(*wait, std::chrono::milliseconds(1)));
  }
}

}  // namespace

Command MountCommand(World& world, const std::string& name) {
  const std::string temporary = name + ".new";
  const Tree now = world.Check();
  Version old = now.contains(name) ? now.at(name) : Version{};
  old.inode = 0;
  std::vector<Tree> instants = {{{name, old}, {temporary, {}}},
                                {{name, old}, {temporary, Version::Of("")}}};
  // Each write covers half of the one before.
  std::vector<std::string> writes;
  std::string bytes;
  for (size_t i = 0; i < kSyncedWrites; ++i) {
    bytes.resize(i * kBlockBytes);
    bytes += writes.emplace_back(world.dice().Bytes(2 * kBlockBytes));
    instants.push_back({{name, old}, {temporary, Version::Of(bytes)}});
  }
  instants.push_back({{name, Version::Of(bytes)}, {temporary, {}}});

  const auto bind = [=](World& live) -> Work {
    return [=, &live](Context& context, Outcome&) {
      pool::PoolWriter writer(context, pool::Pin(context, kPoolFile), "mount");
      volume::LiveVolume volume(writer, VolumeMode::kDegraded, {});
      const NodeId node = volume.Create(kRootNode, temporary, {}).inode;
      volume::Handle handle = volume.Open(node, true);
      for (size_t i = 0; i < writes.size(); ++i) {
        if (volume.Write(handle, i * kBlockBytes, base::AsBytes(writes[i])) != writes[i].size()) {
          throw Error(ErrorCode::kNoSpace, "a short write");
        }
        volume.Commit();
        volume.CheckCommits(handle);
        live.model.Reach(instants, i + 2);
      }
      volume.Close(handle);
      volume.Rename(kRootNode, temporary, kRootNode, name, RenameMode::kReplace);
      Idle(context, volume);
      volume.CheckCommits();
      live.model.Reach(instants, instants.size() - 1);  // With no fsync, time alone commits it.
      volume.Finish();
    };
  };
  return {.text = "mount, replacing " + name,
          .changes = instants.back(),
          .commits = true,
          .instants = instants,
          .bind = bind};
}

}  // namespace weft::simulator
