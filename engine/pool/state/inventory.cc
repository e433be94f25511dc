#include "pool/state/inventory.h"

#include <algorithm>

#include "io/calls.h"

namespace weft::pool {

Inventory::Listing Inventory::List(io::FileSystem& files, const std::string& path) {
  Listing listing;
  listing.status = VisitShards(files, Disk{path}, listing.partials, [&](const ShardKey& key) {
    listing.segments[key.shard].push_back(key.segment);
  });
  for (auto& [shard, ids] : listing.segments) {
    std::ranges::sort(ids);
    ids.shrink_to_fit();
  }
  return listing;
}

const SegmentId* Inventory::Listing::Find(SegmentId id, ShardIndex shard) const {
  const auto ids = segments.find(shard);
  if (ids == segments.end()) return nullptr;
  const auto found = std::ranges::lower_bound(ids->second, id);
  return found != ids->second.end() && *found == id ? &*found : nullptr;
}

Inventory::Inventory(OpenPool& pool) {
  std::vector<const Disk*> disks;
  std::vector<std::string> paths;
  for (const Disk& disk : pool.disks()) {
    if (!disk.present && !IsFallback(pool.survey(), disk)) continue;
    disks.push_back(&disk);
    paths.push_back(disk.path);
  }
  auto answers =
      io::AskEach(pool.files(), paths,
                  [](io::FileSystem& files, const std::string& path) { return List(files, path); });
  for (size_t i = 0; i < disks.size(); ++i) {
    Listing& listing = disks[i]->present ? listings_[*disks[i]->number] : fallbacks_.emplace_back();
    listing = std::move(answers[i].value);
    if (!answers[i].ok()) listing.status = answers[i].status;
  }
}

bool Inventory::Has(const SegmentRecord& record, ShardIndex shard) const {
  const auto listing = listings_.find(record.shards[shard].disk);
  return listing != listings_.end() && listing->second.Find(record.layout.id, shard) != nullptr;
}

uint32_t Inventory::CountExisting(const SegmentRecord& record) const {
  uint32_t count = 0;
  for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
    const auto has_it = [&](const Listing& fallback) {
      return fallback.Find(record.layout.id, shard) != nullptr;
    };
    count += Has(record, shard) || std::ranges::any_of(fallbacks_, has_it) ? 1U : 0U;
  }
  return count;
}

uint32_t Inventory::CountSound(const SegmentRecord& record) const {
  uint32_t count = 0;
  for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
    count += Has(record, shard) && !record.shards[shard].flawed ? 1U : 0U;
  }
  return count;
}

void Inventory::ForEachStray(const catalog::SegmentTable& segments,
                             const std::function<void(const ShardKey&)>& visit) const {
  std::map<std::pair<DiskNumber, ShardIndex>, std::vector<bool>> known;
  for (const auto& [disk, listing] : listings_) {
    for (const auto& [shard, ids] : listing.segments) known[{disk, shard}].resize(ids.size());
  }
  segments.ForEach([&](const SegmentRecord& record) {
    for (ShardIndex shard = 0; shard < record.shards.size(); ++shard) {
      const auto listing = listings_.find(record.shards[shard].disk);
      const SegmentId* id =
          listing == listings_.end() ? nullptr : listing->second.Find(record.layout.id, shard);
      if (id == nullptr) continue;
      const auto index = static_cast<size_t>(id - listing->second.segments.at(shard).data());
      known[{listing->first, shard}][index] = true;
    }
  });
  for (const auto& [place, flags] : known) {
    const std::vector<SegmentId>& ids = listings_.at(place.first).segments.at(place.second);
    for (size_t i = 0; i < ids.size(); ++i) {
      if (!flags[i]) visit({ids[i], place.second, place.first});
    }
  }
}

}  // namespace weft::pool
