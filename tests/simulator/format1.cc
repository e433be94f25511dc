#include "tests/simulator/format1.h"

#include <fmt/format.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "io/path.h"
#include "pool/disks/pool_file.h"

namespace weft::simulator {
namespace {

std::string FixtureBytes(const std::filesystem::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

// As release 1.0 lists and reads it.
Tree FixtureTree() {
  std::string numbers;
  for (int number = 1; number <= 9000; ++number) numbers += fmt::format("{}\n", number);
  Tree tree = {{"tree", Version::Of("", EntryType::kDirectory)},
               {"tree/empty", Version::Of("")},
               {"tree/link", Version::Of("sub/note", EntryType::kSymlink)},
               {"tree/numbers", Version::Of(numbers)},
               {"tree/sub", Version::Of("", EntryType::kDirectory)},
               {"tree/sub/note", Version::Of("never a wrong byte\n")}};
  tree["other"] = tree["tree"];
  for (int number = 1; number <= 30; ++number) tree[fmt::format("other/{}", number)] = tree["tree"];
  return tree;
}

}  // namespace

World Format1World(uint64_t seed) {
  const std::filesystem::path fixture = WEFT_FORMAT_1;
  World world(seed, 4, 2, 2);
  for (size_t i = 0; i < world.disks.size(); ++i) {
    const std::filesystem::path disk = fixture / fmt::format("disk{}", i + 1);
    for (const auto& entry : std::filesystem::recursive_directory_iterator(disk)) {
      if (!entry.is_regular_file()) continue;
      const std::string name = entry.path().lexically_relative(disk);
      world.machine.Install(io::Join(world.disks[i].path, name), io::FileType::kFile,
                            FixtureBytes(entry.path()));
    }
  }
  pool::PoolFile file = pool::ParsePoolFile(FixtureBytes(fixture / "pool.toml"), kPoolFile);
  file.disks = world.Paths();
  world.machine.Install(kPoolFile, io::FileType::kFile, pool::FormatPoolFile(file));
  world.model.Attempt(FixtureTree());
  world.model.Acknowledge(FixtureTree());
  // From here on, modes, owners and times have to stay as they are read now.
  world.model.Settle(world.Check());
  return world;
}

}  // namespace weft::simulator
