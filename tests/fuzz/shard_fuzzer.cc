// Shard files, through `inspect`, `join` and `mend`. The input is a header's payload, a mask of the
// shards that get it sealed at both ends, and then edits to the shards of a sound segment.
#include <array>

#include "base/record.h"
#include "inspect/inspect.h"
#include "loose/loose_shards.h"
#include "segment/checksums.h"
#include "tests/fuzz/pool_under_test.h"
#include "tests/fuzz/target.h"
#include "tests/simulator/commands.h"
#include "tests/simulator/damage.h"

namespace weft::fuzz {
namespace {

constexpr size_t kShards = 4;
constexpr size_t kPayloadBytes = segment::kHeaderBytes - base::kRecordOverheadBytes;

struct SoundSegment {
  std::string data;
  std::array<std::string, kShards> shards;
  segment::Layout layout;
};

const SoundSegment& Sound() {
  static const SoundSegment sound = [] {
    simulator::World world(1, kShards, 2, 2);
    const simulator::Version file = FileOf(world, 20'000);
    Complete(world, InitCommand(world, 1 << 20));
    Complete(world, PutStreamCommand("file", file));
    SoundSegment result{*file.bytes};
    for (const auto& [path, node] : FilesOnDisks(world, "/segments/")) {
      const auto header = segment::DecodeHeader(base::AsBytes(node->content()), path).value();
      result.shards.at(header.shard) = node->content();
      result.layout = header.layout;
    }
    return result;
  }();
  return sound;
}

void Overwrite(std::string& file, size_t offset, base::ByteView bytes) {
  if (offset + bytes.size() <= file.size()) file.replace(offset, bytes.size(), base::AsText(bytes));
}

// Makes the head's checksum fit a block as it is now.
void Reseal(std::string& file, segment::ShardIndex shard, uint64_t stripe) {
  const ByteRange block = Sound().layout.Blocks(stripe, stripe + 1);
  if (block.end() > file.size()) return;
  const uint64_t hash = base::Checksum(base::AsBytes(file).subspan(block.offset, block.length));
  base::ByteWriter checksum;
  checksum.Fixed(segment::BlockChecksum(Sound().layout.id, shard, stripe, hash));
  Overwrite(file, segment::kHeaderBytes + stripe * segment::kTableEntryBytes, checksum.bytes());
}

// Returns whether a checksum is forged, so that wrong bytes may pass.
bool Edit(base::ByteReader& reader, std::array<std::string, kShards>& shards) {
  const auto choice = reader.Fixed<uint8_t>();
  const auto offset = reader.Fixed<uint16_t>();
  const auto shard = static_cast<segment::ShardIndex>(choice % kShards);
  std::string& file = shards.at(shard);
  const size_t kind = choice / kShards % 4;
  if (kind == 0)
    Overwrite(file, offset % (file.size() + 1), reader.Raw(reader.Fixed<uint8_t>() % 8));
  if (kind == 1) file.resize(offset);
  if (kind == 2) file = shards.at(offset % kShards);
  if (kind == 3) Reseal(file, shard, offset % Sound().layout.stripes());
  return kind == 3;
}

}  // namespace

std::vector<base::Bytes> Samples() {
  const base::ByteView payload =
      base::AsBytes(Sound().shards[0]).subspan(base::kRecordPrefixBytes, kPayloadBytes);
  std::vector<base::Bytes> samples;
  for (const int mask : {0, 1, 15}) {
    base::ByteWriter writer;
    writer.Raw(payload);
    writer.Raw(base::Bytes{static_cast<uint8_t>(mask), 0, 0, 17, 1, 'x', 1, 1, 17, 1, 'y'});
    samples.push_back(writer.Take());
  }
  return samples;
}

void Fuzz(base::ByteView input) {
  constexpr size_t kShardField = 8;
  base::ByteReader reader(input);
  const base::ByteView given = reader.Raw(kPayloadBytes);
  const auto mask = reader.Fixed<uint8_t>();
  if (!reader.ok()) return;
  std::array<std::string, kShards> shards = Sound().shards;
  base::Bytes payload(given.begin(), given.end());
  for (size_t shard = 0; shard < kShards; ++shard, ++payload[kShardField]) {
    if ((mask >> shard & 1) == 0) continue;
    const base::Bytes header = base::SealRecord(segment::kShardRecord, payload);
    Overwrite(shards.at(shard), 0, header);
    Overwrite(shards.at(shard), shards.at(shard).size() - header.size(), header);
  }
  bool forged = mask % 16 != 0;
  while (!reader.empty()) forged |= Edit(reader, shards);

  simulator::World world(1, 0, 2, 2);
  world.machine.device(0).capacity_bytes = 1 << 20;
  std::vector<std::string> paths;
  for (const std::string& shard : shards) {
    paths.push_back("/" + std::to_string(paths.size()));
    world.machine.Install(paths.back(), io::FileType::kFile, shard);
  }
  const auto join = [&] {
    std::string joined;
    const auto outcome = RunBriefly(world, [&](Context& context, simulator::Outcome& result) {
      const auto sink = [&](base::ByteView bytes) { joined += base::AsText(bytes); };
      result.Take(loose::JoinStream(context, paths, sink, {}));
    });
    if (!forged && (outcome.ok() ? joined != Sound().data : !Sound().data.starts_with(joined))) {
      throw simulator::Violation("join gives wrong bytes");
    }
    return outcome.ok();
  };
  RunBriefly(world, [&](Context& context, auto&) { inspect::Inspect(context, paths[0]); });
  const bool was_readable = join();
  RunBriefly(world, [&](Context& context, auto&) { loose::Mend(context, paths); });
  if (!join() && was_readable && !forged) throw simulator::Violation("mend makes it worse");
}

}  // namespace weft::fuzz
