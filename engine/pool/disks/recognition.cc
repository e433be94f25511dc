#include "pool/disks/recognition.h"

#include <algorithm>
#include <map>

#include "catalog/catalog.h"
#include "context/context.h"

namespace weft::pool {
namespace {

// The shard files that are looked up, for one disk.
constexpr size_t kMaxWitnesses = 256;

bool SharesHistory(const catalog::Root& root, const Disk& disk) {
  if (disk.history.roots.empty()) return false;
  const catalog::CommitRef head = disk.history.roots.back();
  return head == root.commit || std::ranges::count(root.ancestors, head) != 0;
}

// The member that should have most of its shard files; with none to go by, the one last seen here.
const catalog::Member* Identify(io::FileSystem& files, catalog::Catalog& catalog,
                                const Disk& disk) {
  ShardListing listing = ListShards(files, disk);
  if (!listing.status.ok()) return nullptr;
  std::map<DiskNumber, size_t> votes;
  size_t witnesses = 0;
  for (const ShardKey& key : listing.shards) {
    const auto record = catalog.segments().Find(key.segment);
    if (!record || key.shard >= record->shards.size()) continue;
    ++votes[record->shards[key.shard].disk];
    if (++witnesses == kMaxWitnesses) break;
  }
  for (const catalog::Member& member : catalog.root().members) {
    const bool is_it = witnesses == 0 ? member.path == disk.path && member.used_bytes == 0
                                      : catalog::IsMajority(votes[member.number], witnesses);
    if (is_it) return &member;
  }
  return nullptr;
}

}  // namespace

void RecogniseUnlabelled(io::FileSystem& files, Survey& survey) {
  if (std::ranges::none_of(survey.disks, &Disk::label_lost)) return;
  Context context(files, {});
  catalog::TableStore store(context);
  std::vector<std::string> paths;
  for (const Disk& disk : survey.disks) {
    if (disk.present || disk.label_lost) paths.push_back(disk.path);
  }
  store.SetDisks(std::move(paths));
  catalog::Catalog catalog(store, *survey.root);

  for (Disk& disk : survey.disks) {
    if (!disk.label_lost) continue;
    Disk found = disk;
    ReadHistory(files, found);
    if (!found.catalog_status.ok() || !SharesHistory(*survey.root, found)) continue;
    const catalog::Member* member = Identify(files, catalog, found);
    if (member == nullptr || std::ranges::count(survey.disks, member->number, &Disk::number) != 0) {
      continue;
    }
    found.label = {survey.file.id, member->id};
    found.number = member->number;
    found.present = true;
    found.standing = catalog::Judge(*survey.root, member->id, found.history);
    disk = std::move(found);
  }
}

}  // namespace weft::pool
