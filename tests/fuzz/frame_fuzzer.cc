// The frames of a segment, with their index and footer. The input is a kind of segment, and its
// stored bytes, whose checksums are made right.
#include "base/copy.h"
#include "segment/encoder.h"
#include "segment/frame_search.h"
#include "segment/range_reader.h"
#include "tests/fuzz/pool_under_test.h"
#include "tests/fuzz/target.h"

namespace weft::fuzz {
namespace {

constexpr segment::Geometry kGeometry{2, 1, 4096};
constexpr segment::SegmentId kId{1};
constexpr uint8_t kKinds = 3;

const seal::MasterKeyRef& SoundKey() {
  static const auto key =
      std::make_shared<const seal::MasterKey>(Cipher::kAes256Gcm, seal::Secret(seal::kKeyBytes));
  return key;
}

const std::string& SoundContent() {
  static const std::string content = simulator::Dice(1).Bytes(700) + std::string(900, 'a');
  return content;
}

// Compressed, sealed, or both. Each has a salt of its own, as no nonce may be used twice.
segment::Framing FramingOf(uint8_t byte) {
  const auto kind = static_cast<uint8_t>(byte % kKinds);
  return {0, segment::kMinFrameBytes, static_cast<uint8_t>(kind == 1 ? 0 : 1),
          kind == 0 ? std::nullopt : std::optional(seal::Salt{kind})};
}

std::shared_ptr<segment::ShardSet> StoreAsItIs(Context& context, base::ByteView bytes) {
  std::vector<segment::ShardOutput> targets;
  std::vector<segment::Source> sources;
  for (uint32_t shard = 0; shard < kGeometry.shards(); ++shard) {
    sources.push_back(
        {targets.emplace_back(segment::ShardOutput{shard, "/home/" + std::to_string(shard)}).path});
  }
  segment::Encoder encoder(context, {});
  encoder.Begin(kId, kGeometry, bytes.size(), targets);
  base::Copy(bytes, encoder.Room().data());
  encoder.Append(bytes.size());
  encoder.End();
  return std::make_shared<segment::ShardSet>(encoder.Flush().at(0).layout, sources);
}

// What is sealed is lost or right, whatever the bytes.
void ReadAll(Context& context, const std::shared_ptr<segment::ShardSet>& shards,
             segment::Framing framing) {
  shards->frames = {framing, SoundKey()};
  segment::RangeReader reader(context, [&](segment::SegmentId) { return shards; }, {});
  const uint64_t length = std::min<uint64_t>(framing.length, 1 << 20);
  reader.Want({kId, {0, length}});
  for (uint64_t done = 0; done < length;) {
    const segment::Piece piece = reader.Next();
    if (framing.salt && !piece.lost &&
        base::AsText(piece.bytes) != SoundContent().substr(done, piece.bytes.size())) {
      throw simulator::Violation("a sealed frame gives other bytes");
    }
    done += piece.bytes.size();
  }
  LostContent(context, shards, {{1, 1}});
}

}  // namespace

std::vector<base::Bytes> Samples() {
  std::vector<base::Bytes> samples;
  simulator::World world(1, 0, 2, 1);
  RunBriefly(world, [&](Context& context, simulator::Outcome&) {
    for (uint8_t kind = 0; kind < kKinds; ++kind) {
      segment::FrameWriter writer(context, kId, kGeometry, FramingOf(kind), SoundContent().size(),
                                  SoundKey());
      const segment::StoredBatch stored = writer.Add(base::AsBytes(SoundContent()), true).at(0);
      base::ByteWriter sample;
      sample.Fixed(kind);
      sample.Raw(stored.buffer->bytes().first(stored.range.length));
      samples.push_back(sample.Take());
    }
  });
  return samples;
}

void Fuzz(base::ByteView input) {
  if (input.size() < 2 || input.size() > 1 << 20) return;
  simulator::World world(1, 0, 2, 1);
  RunBriefly(world, [&](Context& context, simulator::Outcome&) {
    const auto shards = StoreAsItIs(context, input.subspan(1));
    segment::Framing recorded = FramingOf(input[0]);
    recorded.length = SoundContent().size();
    if (recorded.Suits(shards->layout())) ReadAll(context, shards, recorded);
    if (const auto found = ReadFraming(context, shards)) ReadAll(context, shards, *found);
  });
}

}  // namespace weft::fuzz
