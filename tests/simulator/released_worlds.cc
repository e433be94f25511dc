#include "tests/simulator/released_worlds.h"

#include <fmt/format.h>
#include <malloc.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "io/path.h"
#include "pool/disks/pool_file.h"
#include "tests/simulator/reading.h"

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

void InstallFixture(World& world, std::string_view format) {
  const std::filesystem::path fixture = std::filesystem::path(WEFT_FIXTURES) / format;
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
}

}  // namespace

World Format1World(uint64_t seed) {
  World world(seed, 4, 2, 2);
  InstallFixture(world, "format1");
  world.model.Attempt(FixtureTree());
  world.model.Acknowledge(FixtureTree());
  // From here on, modes, owners and times have to stay as they are read now.
  world.model.Settle(world.Check());
  return world;
}

// tests/pool/format2_test.cc has what it must hold. Here it has to stay as it is read at first.
World Format2World(uint64_t seed) {
  // Each check reads its sparse file of 8 MiB, and fresh pages for that would take most of the
  // time.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
  World world(seed, 5, 3, 2);
  InstallFixture(world, "format2");
  Tree tree;
  const Outcome outcome = RunProgram(world.machine, [&](Context& context, Outcome&) {
    tree = ReadEverything(context, kPoolFile);
  });
  if (!outcome.ok()) throw Violation(outcome.Describe());
  world.model.Attempt(tree);
  world.model.Acknowledge(tree);
  return world;
}

}  // namespace weft::simulator
