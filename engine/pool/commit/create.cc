#include "pool/commit/create.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "io/disk_watch.h"
#include "io/path.h"
#include "pool/commit/key_slots.h"
#include "pool/commit/pool_writer.h"
#include "pool/commit/settings.h"
#include "pool/disks/new_disks.h"
#include "weft/codes/durability.h"

namespace weft::pool {
namespace {

segment::Geometry ChooseGeometry(const CreateOptions& options, size_t disk_count) {
  constexpr int64_t kWidestDefault = 16;
  const auto disks = static_cast<int64_t>(disk_count);
  const int64_t usual_m = disks <= 3 ? 1 : 2;
  const int64_t m = options.m   ? *options.m
                    : options.k ? std::clamp<int64_t>(disks - *options.k, 1, 2)
                                : usual_m;
  const int64_t k = options.k ? *options.k : std::clamp<int64_t>(disks - m, 1, kWidestDefault);
  const segment::Geometry geometry = segment::CheckedGeometry(k, m, options.block_bytes);
  if (k + m > disks) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("{}+{} needs at least {} disks, not {}", k, m, k + m, disks));
  }
  if (options.segment_bytes < catalog::kMinSegmentBytes ||
      options.segment_bytes > catalog::kMaxSegmentBytes) {
    throw Error(ErrorCode::kInvalidArgument, "a segment is from 4 KiB to 4 GiB long");
  }
  return geometry;
}

std::string NewPoolFilePath(io::FileSystem& files, const std::string& pool_file) {
  if (pool_file.empty()) throw Error(ErrorCode::kInvalidArgument, "the pool file has no name");
  files.Stat(io::Parent(pool_file), io::Links::kFollow).OrThrow(io::Parent(pool_file));
  return io::Resolve(files, pool_file);
}

Error PoolFileExists(const std::string& pool_file) {
  return {ErrorCode::kExists, fmt::format("{} exists; give the pool file a new name", pool_file)};
}

// Only the pool's own file is written over, and only by one that leaves none of its disks out.
PoolFile CheckMayReplace(io::FileSystem& files, const std::string& pool_file, const Survey& next) {
  PoolFile file;
  try {
    file = ReadPoolFile(files, pool_file);
  } catch (const Error&) {
    throw PoolFileExists(pool_file);
  }
  if (file.id != next.file.id) throw PoolFileExists(pool_file);
  const Survey old = ProbeAll(files, file);
  for (const Disk& disk : old.disks) {
    if (!IsLabelled(old, disk) || std::ranges::count(next.disks, disk.label, &Disk::label) != 0) {
      continue;
    }
    throw Error(ErrorCode::kExists,
                fmt::format("{} exists, and also lists {}; give that disk too, or a new name",
                            pool_file, disk.path));
  }
  return file;
}

// Each stripe takes k+m different disks, so a wide code leaves the larger ones partly empty.
void WarnOfWaste(OpenPool& pool) {
  const SpaceMap space(pool);
  std::vector<uint64_t> sizes;
  for (const SpaceMap::Room& room : space.rooms()) {
    if (!room.known) return;
    sizes.push_back(room.free_bytes);
  }
  const segment::Geometry& code = pool.root().geometry;
  const std::vector<size_t> better = codes::RoomierKs(sizes, code.k, code.m);
  const auto room = [&](size_t k) {
    return static_cast<double>(codes::UsableBytes(sizes, k, code.m));
  };
  if (better.empty() || room(code.k) == 0) return;
  std::string gains;
  for (const size_t k : better) {
    gains += fmt::format("{}{}+{} would hold {:.0f}% more", gains.empty() ? "" : " and ", k, code.m,
                         100 * (room(k) / room(code.k) - 1));
  }
  pool.context().Warn(
      fmt::format("on these unequal disks, {} than {}+{}, and survive as many losses. `weft "
                  "restripe POOL -k {}` changes it; see `weft plan POOL`",
                  gains, code.k, code.m, better.front()));
}

}  // namespace

void Create(Context& context, const std::string& pool_file, const std::vector<std::string>& disks,
            const CreateOptions& options) {
  io::FileSystem& files = context.files();
  catalog::Root root{.pool = {files.Random(), files.Random()},
                     .geometry = ChooseGeometry(options, disks.size()),
                     .segment_bytes = options.segment_bytes};
  CheckSettings(options.settings, root.geometry);
  root.ChangeSettings(options.settings);
  if (files.Stat(pool_file, io::Links::kKeep).ok()) throw PoolFileExists(pool_file);
  Survey survey{{NewPoolFilePath(files, pool_file), root.pool}};
  const std::vector<std::string> paths = CheckNewDisks(context, survey, disks);
  for (const std::string& given : disks) {
    survey.file.disks.push_back(WrittenPath(files, survey.file, given));
  }
  if (options.encrypt) Encrypt(context, options.cipher, root, survey);
  const PoolFile file = survey.file;

  std::vector<bool> existed;
  try {
    for (const std::string& path : paths) {
      existed.push_back(files.Stat(path, io::Links::kFollow).ok());
      if (options.is_private) files.watch().Add(path).model = {0700, geteuid(), getegid()};
      Disk& disk = survey.disks.emplace_back(LabelNewDisk(files, root.pool, path));
      disk.number = DiskNumber{static_cast<uint32_t>(root.members.size())};
      root.members.push_back({*disk.number, disk.label->disk, path});
    }
    survey.root = root;
    PoolWriter writer(context, LockedSurvey{std::move(survey)}, "init");
    writer.Commit({.required_disks = paths.size()});
    writer.Finish();
    WarnOfWaste(writer);
    if (geteuid() == 0) WarnIfAnyoneCanRead(context, writer.survey());
    WritePoolFile(files, file, io::Existing::kKeep);
  } catch (const Error&) {
    for (size_t i = 0; i < existed.size(); ++i) {
      const Disk disk = ProbeDisk(files, paths[i]);
      if (disk.label && disk.label->pool != root.pool) continue;
      Wipe(files, disk);
      if (!existed[i]) files.Remove(paths[i]);
    }
    throw;
  }
}

void Assemble(Context& context, const std::string& pool_file,
              const std::vector<std::string>& disks) {
  io::FileSystem& files = context.files();
  PoolFile file{NewPoolFilePath(files, pool_file)};
  std::optional<Disk> first;
  for (const std::string& given : disks) {
    file.disks.push_back(WrittenPath(files, file, given));
    const Disk disk = ProbeDisk(files, io::Absolute(files, given));
    if (!disk.label) continue;
    if (!first) first = disk;
    if (disk.label->pool == first->label->pool) continue;
    throw Error(ErrorCode::kRefused, fmt::format("{} and {} belong to different pools; give the "
                                                 "disks of one",
                                                 first->path, disk.path));
  }
  if (!first) throw Error(ErrorCode::kNotFound, "none of these directories is a weft disk");
  file.id = first->label->pool;
  Survey survey = ProbeAll(files, file);
  if (files.Stat(pool_file, io::Links::kKeep).ok()) {
    const PoolFile old = CheckMayReplace(files, pool_file, survey);
    file.key_file = old.key_file;
    file.encrypted = old.encrypted;
  }
  Elect(files, survey);
  OpenPool pool(context, std::move(survey));
  file.encrypted = file.encrypted || pool.root().encryption;
  const std::vector<std::string> written = std::exchange(file.disks, {});
  for (size_t i = 0; i < written.size(); ++i) {
    const Disk& disk = pool.disks()[i];
    const bool former =
        IsFallback(pool.survey(), disk) && pool.root().Find(disk.label->disk) == nullptr;
    if (disk.number || former) file.disks.push_back(written[i]);
    if (disk.number) continue;
    context.Warn(fmt::format("{} is {}: {}", disk.path, former ? "listed as a spare" : "left out",
                             disk.detail));
  }
  WritePoolFile(files, file);
  if (const std::string absent = DescribeAbsent(pool.survey()); !absent.empty()) {
    context.Warn(fmt::format("not usable: {}; see `weft status`", absent));
  }
}

}  // namespace weft::pool
