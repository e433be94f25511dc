#include "pool/state/open_pool.h"

#include <fmt/format.h>

#include <algorithm>

#include "catalog/sealing.h"
#include "io/disk_watch.h"
#include "io/path.h"
#include "pool/state/log_reader.h"

namespace weft::pool {

namespace {

catalog::TableStore& WithKey(catalog::TableStore& store, const Survey& survey) {
  store.SetKey(survey.root && survey.root->encryption, survey.key);
  return store;
}

}  // namespace

const catalog::Root& RequireRoot(const Survey& survey, const catalog::PoolId& pool) {
  if (survey.file.id != pool) {
    throw Error(ErrorCode::kRefused, survey.file.path + " has become the file of another pool");
  }
  if (survey.root) return *survey.root;
  throw Error(ErrorCode::kUnavailable,
              fmt::format("{}: none of its disks can be read: {}. {}", survey.file.path,
                          DescribeAbsent(survey), AdviceOnAbsent(survey)));
}

OpenPool::OpenPool(Context& context, Survey survey, std::shared_ptr<catalog::PageCache> cache)
    : context_(context),
      survey_(std::move(survey)),
      store_(context, std::move(cache)),
      catalog_(WithKey(store_, survey_), RequireRoot(survey_, survey_.file.id)) {
  if (survey_.log) catalog_.Load(survey_.log->content.draft);
  PointStore();
}

void OpenPool::Reload(Survey survey) {
  const catalog::Root& next = RequireRoot(survey, survey_.file.id);
  WithKey(store_, survey);
  catalog_.Reset(next);
  survey_ = std::move(survey);
  if (survey_.log) catalog_.Load(survey_.log->content.draft);
  PointStore();
}

void OpenPool::PointStore() {
  std::vector<std::string> paths;
  for (const bool current : {true, false}) {
    for (const Disk& disk : survey_.disks) {
      if (IsLabelled(survey_, disk) && (disk.standing == catalog::Standing::kCurrent) == current) {
        paths.push_back(disk.path);
      }
    }
  }
  store_.SetDisks(std::move(paths), CountPresent() == root().members.size());
}

Disk& OpenPool::DiskOf(DiskNumber number) {
  const auto disk = std::ranges::find(survey_.disks, number, &Disk::number);
  if (disk == survey_.disks.end()) throw catalog::Inconsistent("a shard is on an unknown disk");
  return *disk;
}

Disk* OpenPool::FindDisk(const std::string& path_or_id) {
  const std::string absolute = io::Absolute(files(), path_or_id);
  files().watch().Add(absolute);  // It may be another way to a disk that hangs.
  const std::string real = io::Resolve(files(), path_or_id);
  Disk* found = nullptr;
  int best = 0;
  for (Disk& disk : survey_.disks) {
    const catalog::Member* member = disk.number ? root().Find(*disk.number) : nullptr;
    const bool named = member != nullptr && catalog::ToString(member->id) == path_or_id;
    const int match = named                                     ? 4
                      : disk.path == absolute                   ? 2 + (disk.listed ? 1 : 0)
                      : io::Resolve(files(), disk.path) == real ? 1
                                                                : 0;
    if (match <= best) continue;
    best = match;
    found = &disk;
  }
  return found;
}

std::set<io::Identity> OpenPool::DisksOutside(const std::string& path) {
  const std::string real = io::Resolve(files(), path);
  std::set<io::Identity> identities;
  const io::ShortDeadline deadline(files());
  for (const Disk& disk : survey_.disks) {
    if (!IsLabelled(survey_, disk)) continue;
    if (io::IsWithin(real, io::Resolve(files(), disk.path))) {
      throw Error(ErrorCode::kRefused,
                  fmt::format("{} is in {}, a disk of this pool", path, disk.path));
    }
    const auto info = files().Stat(disk.path, io::Links::kFollow);
    if (info.ok()) identities.insert(info.value.identity);
  }
  return identities;
}

std::vector<Disk*> OpenPool::WritableDisks() {
  std::vector<Disk*> writable;
  for (Disk& disk : survey_.disks) {
    if (disk.writable()) writable.push_back(&disk);
  }
  return writable;
}

size_t OpenPool::CountPresent() const {
  return static_cast<size_t>(std::ranges::count_if(survey_.disks, &Disk::present));
}

size_t OpenPool::CountWritable() const {
  return static_cast<size_t>(std::ranges::count_if(survey_.disks, &Disk::writable));
}

SegmentRecord OpenPool::GetSegment(SegmentId id) {
  auto record = segments().Find(id);
  if (record) return std::move(*record);
  throw catalog::Inconsistent(fmt::format("segment {} is unknown", ToString(id)));
}

std::shared_ptr<segment::ShardSet> OpenPool::OpenShardFiles(const SegmentRecord& record,
                                                            uint32_t m) {
  segment::Layout layout = record.layout;
  layout.m = std::max(layout.m, m);
  std::vector<segment::Source> sources(layout.shards());
  for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
    const Disk& disk = DiskOf(record.shards[shard].disk);
    sources[shard] = {disk.present ? disk.ShardPath(layout.id, shard) : "", disk.path};
  }
  auto shards = std::make_shared<segment::ShardSet>(layout, std::move(sources));
  for (const Disk& disk : survey_.disks) {
    // A disk that the survey did not wait for is waited for where nothing else will do.
    const bool fallback = IsFallback(survey_, disk) || disk.label_status.code == io::kLate;
    for (ShardIndex shard = 0; fallback && shard < record.shards.size(); ++shard) {
      shards->AddFallback(shard, {disk.ShardPath(layout.id, shard), disk.path});
    }
  }
  return shards;
}

std::shared_ptr<segment::ShardSet> OpenPool::OpenShards(const SegmentRecord& record, uint32_t m) {
  auto shards = OpenShardFiles(record, m);
  if (record.framing) shards->frames = {*record.framing, survey_.key};
  if (root().encryption && record.layout.length != 0 && !(record.framing && record.framing->salt)) {
    throw catalog::Tampered("the record of segment " + ToString(record.layout.id));
  }
  return shards;
}

std::optional<segment::Framing> OpenPool::NewFraming(uint8_t least_level) {
  const auto level = std::max(static_cast<uint8_t>(root().settings.compression_level), least_level);
  if (level == 0 && !root().encryption) return std::nullopt;
  const Limits& limits = context_.limits();
  return segment::Framing{
      .frame_bytes = level == 0 ? limits.sealed_frame_bytes : limits.compressed_frame_bytes,
      .level = level,
      .salt = root().encryption ? std::optional(seal::Salt{}) : std::nullopt};
}

std::optional<segment::Piece> OpenPool::Recall(const segment::Extent& extent) const {
  return survey_.log ? survey_.log->content.Recall(extent) : std::nullopt;
}

segment::RangeReader OpenPool::NewReader() {
  return {context_, [this](SegmentId id) { return OpenShards(GetSegment(id)); },
          [this](segment::ShardSet& shards, const segment::ShardFault& fault) {
            const std::string& disk = shards[fault.shard].source().disk;
            const bool absent = fault.kind == segment::FaultKind::kAbsent;
            if (fault.out_of_reach) {
              return context_.WarnOnce(disk,
                                       shards[fault.shard].source().path + ": " + fault.cause);
            }
            context_.WarnOnce(
                disk, fmt::format("{}: {}/{}: {}{}; run `weft {}`", disk, kSegmentDirectory,
                                  ShardFileName(shards.layout().id, fault.shard), fault.cause,
                                  absent ? "" : fmt::format(" at offset {}", fault.range.offset),
                                  absent ? "rebuild" : "scrub"));
          },
          [this](const segment::Extent& extent) { return segments().Locate(extent); },
          [this](const segment::Extent& extent) { return Recall(extent); }};
}

}  // namespace weft::pool
