#include "pool/commit/pool_writer.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "io/calls.h"
#include "io/path.h"

namespace weft::pool {
namespace {

using catalog::Standing;

// In one order for all writers, whatever their pool files say, so that none waits in a circle.
std::vector<io::FileRef> LockDisks(Context& context, const Survey& survey) {
  io::FileSystem& files = context.files();
  std::map<std::pair<catalog::DiskId, io::Identity>, std::pair<io::FileRef, std::string>> ordered;
  for (const Disk& disk : survey.disks) {
    if (!IsLabelled(survey, disk)) continue;
    auto directory = files.Open(disk.path, {.access = io::Access::kDirectory});
    const auto info = directory.ok() ? files.Stat(*directory.value) : io::Result<io::FileInfo>();
    // One that cannot even be opened will not take a write either.
    if (!directory.ok() || !info.ok()) continue;
    ordered[{disk.label->disk, info.value.identity}] = {std::move(directory.value), disk.path};
  }
  std::vector<io::FileRef> locks;
  for (const auto& [key, entry] : ordered) {
    const auto& [directory, path] = entry;
    io::Status status;
    while ((status = files.TryLock(*directory, io::Lock::kExclusive)).code == EWOULDBLOCK) {
      context.WarnOnce("lock", fmt::format("waiting for another weft that is writing to {}", path));
      context.Sleep(std::chrono::milliseconds(20));
    }
    if (status.code != EIO && !status.absent()) status.OrThrow("cannot lock " + path);
    locks.push_back(directory);
  }
  return locks;
}

bool HasLeftovers(const Disk& disk, const catalog::Root& root) {
  size_t expected = 1 + disk.catalog_names.count("label");
  for (const catalog::TableRef& table : root.tables) {
    expected += disk.catalog_names.count(catalog::TableFileName(table.id));
  }
  return disk.standing != Standing::kCurrent || disk.catalog_names.size() != expected;
}

}  // namespace

LockedSurvey Lock(Context& context, const std::string& pool_file) {
  io::FileSystem& files = context.files();
  Survey before = ProbeAll(files, ReadPoolFile(files, pool_file));
  while (true) {
    std::vector<io::FileRef> locks = LockDisks(context, before);
    // The writer before this one may have added or replaced a disk.
    Survey after = ProbeAll(files, ReadPoolFile(files, pool_file));
    if (after.file == before.file &&
        std::ranges::equal(after.disks, before.disks, {}, &Disk::label, &Disk::label)) {
      Elect(files, after);
      return {std::move(after), std::move(locks)};
    }
    context.CheckCancelled();
    before = std::move(after);
  }
}

PoolWriter::PoolWriter(Context& context, LockedSurvey locked)
    : OpenPool(context, std::move(locked.survey)),
      locks_(std::move(locked.locks)),
      voters_(root().members),
      sweeper_(*this),
      quorum_(HasQuorum()) {
  interrupted_ = std::ranges::any_of(
      disks(), [&](const Disk& disk) { return disk.writable() && HasLeftovers(disk, root()); });
  if (interrupted_) sweeper_.DistrustAll();
  CheckDisksStayed();
}

PoolWriter::~PoolWriter() {
  for (const ShardKey& key : unreferenced_) {
    const auto disk = std::ranges::find(disks(), key.disk, &Disk::number);
    if (disk != disks().end()) files().Remove(disk->ShardPath(key.segment, key.shard));
  }
}

void PoolWriter::RequireQuorum() {
  if (MayWrite()) return;
  const size_t members = root().members.size();
  if (catalog::IsMajority(CountWritable(), members)) {
    throw Error(ErrorCode::kUnavailable,
                fmt::format("too few disks have a readable catalog to prove that generation {} is "
                            "the latest; nothing was changed. See `weft status`",
                            root().commit.generation));
  }
  throw Error(
      ErrorCode::kUnavailable,
      fmt::format("writing needs {} of the {} disks, and these are not usable: {}. {}",
                  members / 2 + 1, members, DescribeAbsent(survey()), AdviceOnAbsent(survey())));
}

void PoolWriter::WaiveQuorum() {
  if (quorum_) return;
  const bool ahead = std::ranges::any_of(
      disks(), [](const Disk& disk) { return disk.present && disk.standing == Standing::kAhead; });
  waived_ = !ahead && CountWritable() >= root().geometry.k;
}

void PoolWriter::CheckDisksStayed() {
  for (Disk& disk : disks()) {
    if (!disk.present) continue;
    const auto info = files().Stat(disk.path, io::Links::kFollow);
    if (!info.ok()) continue;
    const auto [first, is_new] = directories_.try_emplace(disk.label->disk, info.value.identity);
    if (first->second == info.value.identity) continue;
    if (!files().Stat(disk.SegmentDirectory(), io::Links::kFollow).ok()) {
      Fail(disk, disk.path, {ENODEV});
      continue;
    }
    throw Error(ErrorCode::kUnavailable,
                fmt::format("{} is not the directory that it was when this command began; check "
                            "the mounts with `weft status`, and run this again",
                            disk.path));
  }
}

// Readies the directories, and leaves word that there may be leftovers. The marker is not synced:
// if it is lost they stay until the next maintenance, which costs only space.
void PoolWriter::Mark() {
  RequireQuorum();
  CheckDisksStayed();
  if (std::exchange(marked_, true)) return;
  for (Disk& disk : disks()) {
    if (!disk.writable()) continue;
    io::Status status = io::EnsureDirectory(files(), disk.CatalogDirectory());
    if (status.ok()) status = io::EnsureDirectory(files(), disk.SegmentDirectory());
    if (status.ok()) {
      status = files()
                   .Open(io::Join(disk.CatalogDirectory(), kUnsweptMarker),
                         {.access = io::Access::kCreate})
                   .status;
    }
    if (!status.ok() && status.code != EEXIST) Fail(disk, disk.path, status);
  }
}

void PoolWriter::Prepare() {
  Mark();
  if (!interrupted_) return;
  Commit();
  RetryFullDisks();
}

segment::Target PoolWriter::NewShard(const ShardKey& key) {
  unreferenced_.push_back(key);
  return {key.shard, DiskOf(key.disk).ShardPath(key.segment, key.shard)};
}

void PoolWriter::Fail(const std::string& path, io::Status status) {
  for (Disk& disk : disks()) {
    if (disk.present && io::IsWithin(path, disk.path)) Fail(disk, path, status);
  }
}

void PoolWriter::Fail(Disk& disk, const std::string& path, io::Status status) {
  if (!disk.write_failure.ok()) return;
  disk.write_failure = status;
  disk.detail = status.Message();
  catalog::Member* member = disk.number ? root().Find(*disk.number) : nullptr;
  if (member != nullptr && !status.full()) ++member->errors.write;
  context().Warn(fmt::format("cannot write {}: {}", path, status.Message()));
}

catalog::Root PoolWriter::Successor(const std::vector<Disk*>& targets) {
  std::vector<catalog::History> histories;
  for (const Disk& disk : disks()) {
    // To name its root as abandoned would be to vouch for it.
    if (disk.standing != Standing::kUntraced) histories.push_back(disk.history);
  }
  catalog::Root next = root();
  catalog::Succeed(next, histories, files().Random());
  for (const Disk* disk : targets) {
    if (catalog::Member* member = next.Find(*disk->number)) {
      member->path = disk->path;
      member->offered = next.commit;
      if (!disk->history.roots.empty()) member->held = disk->history.roots.back();
    }
  }
  return next;
}

// Writes the new table everywhere, and older ones where they are lacking.
void PoolWriter::WriteTables(catalog::ReplicaWriter& replicas, const std::vector<Disk*>& targets,
                             catalog::Root& next, bool merge_all) {
  uint64_t free_bytes = UINT64_MAX;
  for (const Disk* disk : targets) {
    const auto space = files().SpaceOf(disk->path);
    if (space.ok()) free_bytes = std::min(free_bytes, space.value.free_bytes);
  }
  const catalog::TableId id{files().Random()};
  bool begun = false;
  next.tables = catalog().BuildTable(id, merge_all, free_bytes / 2, [&](base::ByteView page) {
    if (!std::exchange(begun, true)) replicas.Begin(catalog::TableFileName(id));
    replicas.Append(page);
  });
  for (const catalog::TableRef& table : next.tables) {
    const std::string name = catalog::TableFileName(table.id);
    std::vector<bool> lacking;
    lacking.reserve(targets.size());
    for (const Disk* disk : targets) lacking.push_back(!disk->catalog_names.contains(name));
    if (table.id == id || std::ranges::count(lacking, true) == 0) continue;
    replicas.Begin(name, lacking);
    store().ForEachPage(table, [&](uint64_t, base::ByteView page) { replicas.Append(page); });
  }
}

// Throws unless the commit is still going well on a majority, both of the disks that the pool had
// and of those that it will have.
void PoolWriter::CheckAgreement(const catalog::ReplicaWriter& replicas,
                                const std::vector<Disk*>& targets, size_t required_disks,
                                std::string_view outcome) {
  size_t old_votes = 0;
  size_t new_votes = 0;
  for (size_t i = 0; i < targets.size(); ++i) {
    Disk& disk = *targets[i];
    if (!replicas.status(i).ok()) {
      Fail(disk, disk.CatalogDirectory(), replicas.status(i));
      continue;
    }
    old_votes += std::ranges::count(voters_, disk.label->disk, &catalog::Member::id) != 0 ? 1U : 0U;
    new_votes += root().Find(disk.label->disk) != nullptr ? 1U : 0U;
  }
  const bool agreed = waived_ ? new_votes >= root().geometry.k
                              : catalog::IsMajority(old_votes, voters_.size()) &&
                                    catalog::IsMajority(new_votes, root().members.size());
  if (agreed && new_votes >= required_disks) return;
  const bool full =
      std::ranges::any_of(disks(), [](const Disk& disk) { return disk.write_failure.full(); });
  throw Error(
      full ? ErrorCode::kNoSpace : ErrorCode::kIo,
      fmt::format("too few disks took the commit, so {}: {}", outcome, DescribeAbsent(survey())));
}

void PoolWriter::Commit(const CommitOptions& options) {
  Mark();
  sweeper_.Release(catalog().Settle());
  std::vector<Disk*> targets;
  std::vector<std::string> directories;
  for (Disk& disk : disks()) {
    if (!disk.writable()) continue;
    targets.push_back(&disk);
    directories.push_back(disk.CatalogDirectory());
  }
  catalog::Root next = Successor(targets);
  const std::string root_name = catalog::RootFileName(next.commit);
  catalog::ReplicaWriter replicas(files(), std::move(directories));

  WriteTables(replicas, targets, next, options.merge_all);
  replicas.Begin(root_name);
  replicas.Append(catalog::Encode(next));
  replicas.SyncFiles();
  for (const catalog::TableRef& table : next.tables) {
    replicas.Publish(catalog::TableFileName(table.id));
  }
  replicas.SyncDirectories();
  CheckDisksStayed();
  CheckAgreement(replicas, targets, options.required_disks, "it was given up");

  unreferenced_.clear();
  replicas.Publish(root_name);
  replicas.SyncDirectories();
  CheckAgreement(replicas, targets, 0, "it may or may not hold");

  for (Disk& disk : disks()) {
    if (disk.writable()) {
      disk.standing = Standing::kCurrent;
      disk.history = {{next.commit}};
      for (const catalog::TableRef& table : next.tables) {
        disk.catalog_names.insert(catalog::TableFileName(table.id));
      }
    } else if (disk.standing == Standing::kCurrent) {
      disk.standing = Standing::kBehind;
    }
  }
  // Errors met since the root was encoded go into the next one.
  for (catalog::Member& member : next.members) member.errors = root().Find(member.number)->errors;
  voters_ = next.members;
  catalog().Advance(std::move(next));
  interrupted_ = false;
  PointStore();
  CheckDisksStayed();
  if (options.sweep) sweeper_.Sweep();
}

// A disk that was too full to take a commit may have room after the sweep.
bool PoolWriter::RetryFullDisks() {
  bool any = false;
  for (Disk& disk : disks()) {
    if (!disk.write_failure.full() || disk.standing == Standing::kCurrent) continue;
    if (sweeper_.freed_bytes() == 0 || !disk.number) continue;
    disk.write_failure = {};
    any = true;
  }
  if (any) sweeper_.DistrustAll();
  return any;
}

void PoolWriter::Finish() {
  if (RetryFullDisks()) Commit();
  if (!marked_ || !unreferenced_.empty() || !sweeper_.clean()) return;
  for (const Disk& disk : disks()) {
    if (disk.writable()) files().Remove(io::Join(disk.CatalogDirectory(), kUnsweptMarker));
  }
}

}  // namespace weft::pool
