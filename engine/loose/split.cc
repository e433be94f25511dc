#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "io/calls.h"
#include "io/path.h"
#include "loose/gather.h"
#include "loose/loose_shards.h"
#include "segment/encoder.h"

namespace weft::loose {
namespace {

// All checksums are held in memory, so a huge file gets larger blocks.
segment::Geometry GeometryForSplit(int k, int m, uint64_t bytes, const std::string& file) {
  constexpr uint64_t kComfortableBlocks = uint64_t{1} << 19;
  segment::Geometry geometry = segment::CheckedGeometry(k, m, uint64_t{64} << 10);
  while (bytes / geometry.stripe_bytes() * geometry.shards() > kComfortableBlocks &&
         segment::Geometry{geometry.k, geometry.m, geometry.block_bytes * 2}.Valid()) {
    geometry.block_bytes *= 2;
  }
  if (segment::DivideUp(bytes, geometry.stripe_bytes()) > segment::kMaxStripes) {
    throw Error(ErrorCode::kLimit,
                fmt::format("{}: at {}+{}, a file has at most {} GiB", file, k, m,
                            segment::kMaxStripes * geometry.stripe_bytes() >> 30));
  }
  return geometry;
}

std::vector<segment::ShardOutput> SplitTargets(io::FileSystem& files, const std::string& file,
                                               uint32_t shards,
                                               const std::vector<std::string>& directories,
                                               uint32_t mode) {
  if (directories.size() != 1 && directories.size() != shards) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("{} directories for {} shards: give one, or one for each",
                            directories.size(), shards));
  }
  std::vector<segment::ShardOutput> targets;
  for (segment::ShardIndex shard = 0; shard < shards; ++shard) {
    const std::string& directory = directories[shard % directories.size()];
    if (files.Stat(directory, io::Links::kFollow).status.absent()) {
      files.Stat(io::Parent(directory), io::Links::kFollow).OrThrow(directory);
    }
    const std::string path = io::Join(directory, LooseShardName(io::LastPart(file), shard));
    if (files.Stat(path, io::Links::kKeep).ok()) {
      throw Error(ErrorCode::kExists, fmt::format("{} exists; split overwrites nothing", path));
    }
    targets.push_back({shard, path, io::Existing::kKeep, mode});
  }
  return targets;
}

uint64_t SplitShardBytes(int k, int m, uint64_t bytes, const std::string& file) {
  segment::Layout layout{GeometryForSplit(k, m, bytes, file), {}, 0, bytes};
  layout.table_stripes = layout.stripes();
  return layout.shard_bytes();
}

// The longest file that the directory takes, as far as that matters to one of `wanted_bytes`.
uint64_t LongestFile(io::FileSystem& files, const std::string& directory, uint64_t wanted_bytes) {
  const auto space = files.SpaceOf(directory);
  if (!space.ok()) return UINT64_MAX;
  const uint64_t limit = space.value.max_file_bytes;
  if (!space.value.hides_limits || std::min(wanted_bytes, limit) <= UINT32_MAX) return limit;
  const std::string path = io::Join(directory, fmt::format(".weft-{:016x}", files.Random()));
  const auto probe = files.Open(path, {.access = io::Access::kCreate});
  if (!probe.ok()) return limit;
  files.Remove(path);
  return files.Resize(*probe.value, uint64_t{UINT32_MAX} + 1).code == EFBIG ? UINT32_MAX : limit;
}

void CheckShardsFit(io::FileSystem& files, const std::string& file, uint64_t bytes, int k, int m,
                    const std::vector<std::string>& directories) {
  const uint64_t shard_bytes = SplitShardBytes(k, m, bytes, file);
  uint64_t limit = UINT64_MAX;
  std::string tightest;
  for (const std::string& directory : directories) {
    const bool absent = files.Stat(directory, io::Links::kFollow).status.absent();
    const uint64_t longest =
        LongestFile(files, absent ? io::Parent(directory) : directory, shard_bytes);
    if (longest < limit) tightest = directory;
    limit = std::min(limit, longest);
  }
  if (shard_bytes <= limit) return;
  int fitting = k + 1;
  while (fitting + m <= kMaxShards && SplitShardBytes(fitting, m, bytes, file) > limit) ++fitting;
  throw Error(ErrorCode::kLimit,
              fmt::format("each shard would have {} bytes, and a file in {} can have only {}. "
                          "Nothing was written; {}",
                          shard_bytes, tightest, limit,
                          fitting + m <= kMaxShards ? fmt::format("-k {} fits", fitting)
                                                    : "no k fits, so give other directories"));
}

// Reads the whole file into the encoder's segment, and makes sure that it held still.
void ReadWhole(Context& context, segment::Encoder& encoder, const std::string& file,
               const io::FileRef& source, const io::FileInfo& info) {
  std::deque<std::pair<io::RequestRef, size_t>> reads;
  bool changed = false;
  while (encoder.room_bytes() != 0 || !reads.empty()) {
    if (const size_t bytes = encoder.Room().size(); bytes != 0) {
      reads.emplace_back(encoder.AppendFrom(source, encoder.length(), bytes), bytes);
    }
    while (!reads.empty() && (reads.front().first->done || encoder.room_bytes() == 0)) {
      const auto& [read, bytes] = reads.front();
      context.Wait(read).OrThrow(file);
      changed = changed || read->moved_bytes != bytes;
      context.Advance(bytes);
      reads.pop_front();
    }
  }
  const io::FileInfo after = context.files().Stat(*source).OrThrow(file);
  if (changed || after.size != info.size || after.attributes.mtime != info.attributes.mtime) {
    throw Error(ErrorCode::kIo, fmt::format("{} changed while it was read", file));
  }
}

}  // namespace

SplitReport Split(Context& context, const std::string& file, int k, int m,
                  const std::vector<std::string>& directories) {
  io::FileSystem& files = context.files();
  segment::CheckedGeometry(k, m, io::kAlignment);
  const io::FileRef source = files.Open(file, {.cache = io::Cache::kBypassIfCold}).OrThrow(file);
  const io::FileInfo info = files.Stat(*source).OrThrow(file);
  if (info.type != io::FileType::kFile) {
    throw Error(ErrorCode::kRefused, fmt::format("{} is not a regular file", file));
  }
  const segment::Geometry geometry = GeometryForSplit(k, m, info.size, file);
  const std::vector<segment::ShardOutput> targets = SplitTargets(
      files, file, geometry.shards(), directories, (info.attributes.mode & 0666) | 0600);
  CheckShardsFit(files, file, info.size, k, m, directories);
  for (const std::string& directory : directories) {
    io::EnsureDirectory(files, directory).OrThrow(directory);
  }
  const segment::SegmentId id{files.Random()};
  try {
    segment::Encoder encoder(
        context, [](const segment::ShardOutput& target) { target.status.OrThrow(target.path); });
    encoder.Begin(id, geometry, info.size, targets);
    context.Begin("splitting", info.size);
    ReadWhole(context, encoder, file, source, info);
    encoder.End();
    encoder.Flush();
  } catch (const Error&) {
    for (const segment::ShardOutput& target : targets) {
      const auto header = segment::ReadHeader(files, target.path).value;
      if (header && header->layout.id == id) files.Remove(target.path);
    }
    throw;
  }
  SplitReport report{info.size};
  for (const segment::ShardOutput& target : targets) report.shards.push_back(target.path);
  return report;
}

}  // namespace weft::loose
