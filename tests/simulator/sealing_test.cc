// Encrypted and compressed pools: what reaches the disks, and what someone who can write them
// achieves.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "base/copy.h"
#include "catalog/log_record.h"
#include "catalog/snapshot_table.h"
#include "io/path.h"
#include "pool/commit/pool_writer.h"
#include "segment/encoder.h"
#include "segment/frame_search.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/scenarios.h"
#include "tests/simulator/simulated_mount.h"
#include "tests/simulator/tree_commands.h"
#include "volume/snapshots.h"

namespace weft::simulator {
namespace {

constexpr Treatment kSealed{.cipher = Cipher::kAes256Gcm};
constexpr Treatment kBoth{.compression_level = 3, .cipher = Cipher::kChaCha20Poly1305};

World EmptyPool(Treatment treatment, uint64_t segment_bytes = 64 * kBlockBytes) {
  World world(7, 3, 2, 1);
  world.Treat(treatment);
  Complete(world, InitCommand(world, segment_bytes));
  return world;
}

// Each puts the secret into one kind of thing alone.
const std::map<std::string, std::function<void(SimulatedMount&, Context&)>>& Plantings() {
  static const std::string secret(kPlanted);
  const auto sync_thrice = [](SimulatedMount& mount, const std::function<void(int)>& change) {
    for (int i = 0; i < 3; ++i) {
      change(i);
      mount.Sync();
    }
  };
  static const std::map<std::string, std::function<void(SimulatedMount&, Context&)>> plantings = {
      {"name", [](SimulatedMount& mount, Context&) { mount->Create(kRootNode, secret, {}); }},
      {"last key",
       [](SimulatedMount& mount, Context&) {
         for (int i = 0; i < 40; ++i) mount->Create(kRootNode, fmt::format("{}{}", i, secret), {});
       }},
      {"target",
       [](SimulatedMount& mount, Context&) {
         mount->Create(kRootNode, "l", {.type = EntryType::kSymlink, .target = secret});
       }},
      {"attribute",
       [](SimulatedMount& mount, Context&) {
         mount->SetAttribute(kRootNode, "user.a", secret, AttributeMode::kAny);
       }},
      {"snapshot",
       [](SimulatedMount& mount, Context&) {
         mount.Beside([](Context& other) { volume::CreateSnapshot(other, kPoolFile, {secret}); });
       }},
      {"logged bytes", [=](SimulatedMount& mount, Context&) {
         const live::Handle file = mount->Open(mount->Create(kRootNode, "f", {}).inode, true);
         sync_thrice(mount,
                     [&](int i) { mount->Write(file, 0, base::AsBytes(i == 2 ? secret : "x")); });
         mount->Close(file);
       }}};
  return plantings;
}

TEST(APlantedSecret, ReachesAPlainPoolsDisksAndNotAnEncryptedOnes) {
  for (const auto& [kind, plant] : Plantings()) {
    const auto run = [plant = plant](Treatment treatment) {
      World world = EmptyPool(treatment);
      world.machine.limits.merge_piece_bytes = 512;
      world.machine.audit.guards_secret = true;
      const Outcome outcome = RunProgram(world.machine, [&](Context& context, Outcome&) {
        SimulatedMount mount(context, VolumeMode::kWritable);
        plant(mount, context);
        mount.Unmount();
      });
      EXPECT_TRUE(outcome.ok()) << outcome.Describe();
    };
    EXPECT_THROW(run({}), Violation) << kind;
    EXPECT_NO_THROW(run(kSealed)) << kind;
  }
}

TEST(ANonce, IsNotUsedTwiceByCopiesOfAPoolUnlessTheirChanceIsTheSame) {
  for (const bool is_same : {false, true}) {
    World original = WithOpenLog(StockedWorld(1, 3, 2, 1, kBoth));
    World copy = original;
    if (!is_same) copy.dice() = Dice(2);
    const Command put = PutStreamCommand("b", Version::Of("the same bytes"));
    Complete(original, put);
    copy.machine.audit = original.machine.audit;
    if (is_same) {
      EXPECT_THROW(Complete(copy, put), Violation);
    } else {
      Complete(copy, put);
      EXPECT_GT(copy.machine.audit.seals.size(), original.machine.audit.seals.size());
    }
  }
}

// Codes the only segment again, so that every checksum is right.
void Forge(World& world, const std::function<void(base::Bytes&, const segment::Frames&)>& change) {
  const Outcome outcome = RunProgram(world.machine, [&](Context& context, Outcome&) {
    pool::PoolReader pool(context, pool::Pin(context, kPoolFile));
    pool.segments().ForEach([&](const catalog::SegmentRecord& record) {
      const auto shards = pool.OpenShards(record);
      LoadIndex(context, shards);
      segment::StoredReader reader(context, {});
      reader.Want(shards, {0, record.layout.length});
      const std::span<uint8_t> stored = reader.Next().bytes;
      base::Bytes bytes(stored.begin(), stored.end());
      change(bytes, shards->frames.value());
      std::vector<segment::ShardOutput> targets;
      for (uint32_t shard = 0; shard < record.shards.size(); ++shard)
        targets.push_back({shard, (*shards)[shard].source().path});
      segment::Encoder encoder(context, {});
      encoder.Begin(record.layout.id, record.layout, bytes.size(), targets);
      base::Copy(bytes, encoder.Room().data());
      encoder.Append(bytes.size());
      encoder.End();
      encoder.Flush();
    });
  });
  ASSERT_TRUE(outcome.ok()) << outcome.Describe();
}

TEST(AForgedFrame, IsLostAndNeverData) {
  for (uint64_t seed = 0; seed < 60; ++seed) {
    World world = EmptyPool(seed % 2 == 0 ? kSealed : kBoth);
    world.dice() = Dice(seed);
    Complete(world, PutStreamCommand("a", FileOf(world, 20 * kBlockBytes)));
    segment::SegmentId id{};
    RunProgram(world.machine, [&](Context& context, Outcome&) {
      pool::PoolReader(context, pool::Pin(context, kPoolFile))
          .segments()
          .ForEach([&](const auto& record) { id = record.layout.id; });
    });
    Forge(world, [&](base::Bytes& bytes, const segment::Frames& frames) {
      const ByteRange one = frames.Place(world.dice().Below(4));
      const uint64_t number = 4 + world.dice().Below(4);
      const ByteRange other = frames.Place(number);
      const auto payload_bytes =
          static_cast<uint32_t>(other.length - frames.framing.overhead_bytes());
      if (seed % 3 == 0) bytes[other.offset + world.dice().Below(other.length)] ^= 1;
      // Another frame, under a header that is right for this place.
      if (seed % 3 == 1)
        std::copy_n(&bytes[one.offset], std::min(one.length, other.length), &bytes[other.offset]);
      if (seed % 3 != 0) {
        EncodeFrameHeader(
            id, other.offset,
            {static_cast<uint32_t>(number), seed % 3 == 1 ? payload_bytes : UINT32_MAX},
            std::span(bytes).subspan(other.offset));
      }
    });
    Outcome read;
    const Tree seen = world.Read(read);
    ASSERT_EQ(read.losses.size(), 1U) << seed << read.Describe();
    EXPECT_TRUE(read.Says("changed on purpose"));
    EXPECT_LE(read.losses[0].ranges.at(0).length, world.machine.limits.compressed_frame_bytes);
    world.model.CheckNothingInvented(seen, read.losses);
  }
}

// Changes one byte of a record's payload in every copy of a file, and makes its checksum right.
void ForgeRecord(World& world, std::string_view kind, base::RecordKind record) {
  const auto files = FilesOnDisks(world, kind);
  const auto& [path, first] = world.dice().Pick(files);
  std::string bytes = first->content();
  const base::ByteView sound = base::OpenRecord(record, base::AsBytes(bytes), path).value();
  base::Bytes payload(sound.begin(), sound.end());
  payload[world.dice().Below(payload.size())] ^= static_cast<uint8_t>(1U << world.dice().Below(8));
  const base::Bytes forged =
      kind == "/root-" ? base::SealTwice(record, payload) : base::SealRecord(record, payload);
  bytes.replace(0, forged.size(), base::AsText(forged));
  for (const auto& [copy, node] : FilesOnDisks(world, io::LastPart(path)))
    node->Corrupt(bytes, false);
}

TEST(AForgedPageRootOrLog, GivesAnErrorOrTheRightBytes) {
  World sound = StockedWorld(3, 3, 2, 1, kBoth);
  Complete(sound, CreateSnapshotCommand(sound, "s"));
  Complete(sound, RemoveCommand(sound, "t/small"));
  Complete(sound, CompactCommand());
  const World crashed = WithOpenLog(std::move(sound));
  const std::array<std::pair<std::string_view, base::RecordKind>, 3> kinds = {
      {{"/table-", catalog::kPageRecord},
       {"/root-", catalog::kRootRecord},
       {"/log-", catalog::kLogRecord}}};
  uint64_t refused = 0;
  constexpr uint64_t kForgeries = WEFT_SANITIZED ? 90 : 1500;
  for (uint64_t seed = 0; seed < kForgeries; ++seed) {
    World world = crashed;
    world.dice() = Dice(seed);
    ForgeRecord(world, kinds[seed % 3].first, kinds[seed % 3].second);
    Outcome read;
    Tree seen = world.Read(read);
    refused += read.ok() ? 0U : 1U;
    // Salvage takes a forged page for a lost one.
    std::erase_if(seen, [&](const auto& entry) {
      return !read.ok() && entry.first.starts_with("lost+found");
    });
    ASSERT_NO_THROW(world.model.CheckNothingInvented(seen, read.losses)) << seed;
  }
  EXPECT_GT(refused, kForgeries / 2);
}

TEST(AKeySlot, ThatAsksForMuchIsRefusedAndAPoolCannotBeMadePlain) {
  const std::map<std::string, std::function<void(catalog::Root&)>> changes = {
      {"does not allow",
       [](catalog::Root& root) { root.encryption.value().slots[0].cost.memory_kib = UINT32_MAX; }},
      {"its disks say that it is not", [](catalog::Root& root) { root.encryption.reset(); }}};
  for (const auto& [message, change] : changes) {
    World world = EmptyPool(kSealed);
    for (const auto& [path, node] : FilesOnDisks(world, "/root-")) {
      catalog::Root root = catalog::DecodeRoot(base::AsBytes(node->content()), path).value();
      change(root);
      node->Corrupt(std::string(base::AsText(Encode(root))), false);
    }
    world.machine.key = Key::Of(kPassphrase);
    EXPECT_TRUE(Execute(world, PutStreamCommand("a", Version::Of("a"))).Says(message));
    EXPECT_TRUE(FilesOnDisks(world, "/segments/").empty());
  }
}

// Whichever stripe it is: the last has the index.
TEST(ALostStripe, CostsOnlyItsOwnFramesAndIsToldByNameOrBySegment) {
  World sound = EmptyPool(kBoth, 256 * kBlockBytes);
  Complete(sound, PutStreamCommand("a", FileOf(sound, 40 * kBlockBytes)));
  const size_t shard_bytes = FilesOnDisks(sound, "/segments/").begin()->second->content().size();
  for (size_t offset = kBlockBytes; offset + kBlockBytes < shard_bytes; offset += kBlockBytes) {
    World world = sound;
    for (const auto& [path, node] : FilesOnDisks(world, "/segments/")) {
      node->Corrupt(std::string(node->content())
                        .replace(offset, kBlockBytes, world.dice().Bytes(kBlockBytes)),
                    false);
    }
    Outcome read;
    const Tree seen = world.Read(read);
    world.model.CheckNothingInvented(seen, read.losses);
    const Outcome keyless = Execute(world, Keyless(ScrubCommand()));
    const Outcome keyed = Execute(world, ScrubCommand());
    if (read.losses.empty()) continue;  // The stripe has nothing but the index.
    ASSERT_EQ(read.losses[0].ranges.size(), 1U);
    EXPECT_LT(read.losses[0].ranges[0].length, 12 * kBlockBytes);
    EXPECT_EQ(keyed.losses.at(0).name, "a");
    EXPECT_EQ(keyed.losses.at(0).ranges, read.losses[0].ranges);
    EXPECT_EQ(keyless.losses.at(0).name, "segment " + keyless.losses.at(0).segment);
    EXPECT_EQ(keyless.losses.at(0).ranges, read.losses[0].ranges);
  }
}

TEST(AnOpenLog, OutlastsTheReplacementOfEveryDiskWithNoKey) {
  World world = WithOpenLog(StockedWorld(1, 4, 2, 2, kBoth));
  for (const Disk& disk : std::vector(world.disks)) {
    Kill(world, disk);
    Complete(world, Keyless(ReplaceCommand(world, disk, false)));
    ASSERT_EQ(FilesOnDisks(world, "/log-").size(), 3U);
    world.CheckWithout(world.m);
  }
  FilesOnDisks(world, "/log-").begin()->second->Corrupt("rot", false);
  Complete(world, Keyless(ScrubCommand()));
  world.CheckHealthy();
  EXPECT_TRUE(Execute(world, Keyless(CompactCommand())).Says("needs its key"));
  Complete(world, CompactCommand());
  EXPECT_TRUE(FilesOnDisks(world, "/log-").empty());
  world.CheckHealthy();
}

}  // namespace
}  // namespace weft::simulator
