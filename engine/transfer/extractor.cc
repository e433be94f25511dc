#include "transfer/extractor.h"

#include <fmt/format.h>

#include "catalog/name.h"
#include "io/calls.h"
#include "io/path.h"
#include "segment/delivery.h"

namespace weft::transfer {
namespace {

// How many entries the reader is told of before they are written.
constexpr size_t kEntriesAhead = 8192;

// Linux takes no longer path.
constexpr size_t kMaxPathBytes = 4095;

bool HasOtherNames(const catalog::Inode& inode) { return inode.links > 1 && !inode.is_directory(); }

// A root that no put has given metadata.
bool IsBlankRoot(const catalog::Inode& inode) {
  const catalog::Inode blank = catalog::BlankRootDirectory();
  return inode.id == blank.id && inode.mode == blank.mode && inode.uid == blank.uid &&
         inode.mtime == blank.mtime && inode.attribute_list_bytes == 0;
}

}  // namespace

std::string LossName(const GetOptions& options, const std::string& name) {
  if (options.snapshot.empty()) return name;
  return io::Join(io::Join(catalog::kSnapshotDirectory, options.snapshot), name);
}

Extractor::Extractor(pool::PoolReader& pool, catalog::Tree& tree, const catalog::NamedInode& top,
                     std::string destination, const GetOptions& options)
    : pool_(pool),
      context_(pool.context()),
      files_(pool.files()),
      tree_(tree),
      top_(top),
      destination_(std::move(destination)),
      options_(options),
      disks_(pool.DisksOutside(io::Parent(destination_))),
      reader_(pool.NewReader()),
      restorer_(context_, tree),
      links_(files_, destination_, context_.limits().change_bytes / 6) {}

TransferReport Extractor::Run() {
  const uint64_t total_bytes = TotalBytes();
  context_.Begin("reading", total_bytes);
  const bool is_tree = top_.inode.is_directory();
  if (!is_tree) segment::RemoveAbandonedBeside(files_, destination_, total_bytes);
  try {
    WriteAll();
  } catch (const Error&) {
    restorer_.Report();
    throw;
  }
  const bool name_is_synced = is_tree && levels_.front().directory.syncs_all();
  while (!levels_.empty()) Leave();
  restorer_.Report();
  if (name_is_synced) return std::move(report_);
  // A directory that may be written and not read cannot be synced.
  const auto parent = files_.Open(io::Parent(destination_), {.access = io::Access::kDirectory});
  if (parent.ok()) context_.Wait(io::StartSync(files_, parent.value)).OrThrow(destination_);
  return std::move(report_);
}

ByteRange Extractor::RangeOf(const catalog::NamedInode& stored) const {
  if (stored.inode.type != EntryType::kFile) return {};
  return segment::RangeOf(options_, stored.inode.size, stored.name);
}

uint64_t Extractor::TotalBytes() {
  uint64_t bytes = RangeOf(top_).length;
  if (!context_.watched()) return bytes;
  catalog::Walker walker(tree_, top_, true);
  while (const auto stored = NextBelow(walker, false)) bytes += RangeOf(*stored).length;
  return bytes;
}

// A mount, or mv, can make a tree deeper than any path.
std::optional<catalog::NamedInode> Extractor::NextBelow(catalog::Walker& walker, bool reports) {
  const size_t top_bytes = top_.name.empty() ? 0 : top_.name.size() + 1;
  while (auto stored = walker.Next()) {
    context_.CheckCancelled();
    if (destination_.size() + 1 + stored->name.size() - top_bytes <= kMaxPathBytes) return stored;
    walker.Skip(stored->inode);
    if (!reports) continue;
    Fail(
        fmt::format("{}: not written, as its path would be past {} bytes; get a directory that is "
                    "nearer to it, or move that up with `weft mv`",
                    stored->name, kMaxPathBytes));
  }
  return std::nullopt;
}

void Extractor::Queue(catalog::NamedInode stored) {
  std::string_view below = std::string_view{stored.name}.substr(top_.name.size());
  if (below.starts_with('/')) below.remove_prefix(1);
  std::string path = io::Join(destination_, below);
  Item& item = queue_.emplace_back(Item{std::move(stored), std::move(path)});
  const catalog::Inode& inode = item.stored.inode;
  if (inode.type != EntryType::kFile) return;
  if (HasOtherNames(inode)) {
    if (queued_links_.Has(static_cast<uint64_t>(inode.id))) return;
    queued_links_.Add(static_cast<uint64_t>(inode.id));
  }
  if (!IsUpToDate(item)) item.feed.emplace(tree_, inode, RangeOf(item.stored), reader_);
}

void Extractor::WriteAll() {
  // A file with many extents ends the look-ahead, which bounds its memory.
  const auto may_queue = [&] {
    if (queue_.empty()) return true;
    const Item& last = queue_.back();
    return queue_.size() < kEntriesAhead &&
           (!last.feed || (last.feed->is_complete() && !last.stored.inode.spilled));
  };
  catalog::Walker walker(tree_, top_, true);
  for (Queue(top_); !queue_.empty();) {
    Write(queue_.front());
    queue_.pop_front();
    while (may_queue()) {
      auto stored = NextBelow(walker, true);
      if (!stored) break;
      Queue(std::move(*stored));
    }
  }
}

void Extractor::Fail(const std::string& message) {
  ++report_.failures;
  context_.Warn(message);
}

void Extractor::Write(Item& item) {
  context_.CheckCancelled();
  const std::string& name = item.stored.name;
  const bool is_top = levels_.empty();
  while (!is_top && !catalog::IsBelow(name, levels_.back().stored.name)) Leave();
  const size_t depth = levels_.size();
  const uint64_t done_bytes = context_.progress().done_bytes;
  const io::Status status = Place(item);
  if (item.stored.inode.is_directory() && levels_.size() == depth) {
    levels_.push_back({item.stored, {context_, item.path, nullptr}});
  }
  if (item.feed) item.feed->Discard();
  if (context_.progress().done_bytes == done_bytes) context_.Advance(RangeOf(item.stored).length);
  if (status.ok()) return;
  if (is_top || status.full()) throw status.ToError(item.path);
  if (status.code == EEXIST) {
    Fail(fmt::format("{}: not written, as this file system takes it for another of the names",
                     item.path));
  } else {
    Fail(status.ToError(item.path).what());
  }
}

// EEXIST if another stored name has taken its place.
io::Status Extractor::Place(Item& item) {
  const catalog::Inode& inode = item.stored.inode;
  const bool overwrites = options_.force || options_.update;
  bool exists = overwrites || inode.is_directory();
  if (!levels_.empty()) {
    Level& level = levels_.back();
    if (!level.usable || IsPoolFile(item.path)) return {};
    const auto occupant = level.directory.FindOccupant(item.path, [&](std::string_view name) {
      return tree_.LookUp(level.stored.inode.id, name).has_value();
    });
    if (occupant == OutputDirectory::Occupant::kOther) return {EEXIST};
    exists = occupant == OutputDirectory::Occupant::kEarlier;
  }
  if (inode.is_directory()) return Enter(item, exists);
  const io::Existing existing = exists && overwrites ? io::Existing::kReplace : io::Existing::kKeep;
  if (const auto first = HasOtherNames(inode) ? links_.Find(inode.id) : std::nullopt) {
    const io::Status status = WriteLink(item, *first, existing);
    if (status.ok() || status.code == EEXIST || status.code == EISDIR) return status;
    restorer_.Note(Shortfall::kLink, item.path, status);
  }
  if (exists && IsUpToDate(item)) {
    ++report_.unchanged_files;
    Written(item);
    return {};
  }
  return inode.type == EntryType::kFile ? WriteFile(item, existing) : WriteSpecial(item, existing);
}

// A stored copy of it may list other disks than the pool has now.
bool Extractor::IsPoolFile(const std::string& path) {
  const std::string& pool_file = pool_.survey().file.path;
  if (io::LastPart(path) != io::LastPart(pool_file) || io::Resolve(files_, path) != pool_file) {
    return false;
  }
  Fail(fmt::format("{} is the pool file; not overwritten", path));
  return true;
}

bool Extractor::IsUpToDate(const Item& item) {
  if (!options_.update) return false;
  const catalog::Inode& inode = item.stored.inode;
  const auto [status, there] = files_.user_files().Describe({item.path});
  if (!status.ok() || there.type != inode.type || there.attributes.mtime != inode.mtime) {
    return false;
  }
  if (inode.type == EntryType::kSymlink) return files_.ReadSymlink(item.path).value == inode.target;
  return inode.type == EntryType::kFile ? there.size == inode.size : there.device == inode.device;
}

io::Status Extractor::Enter(Item& item, bool may_exist) {
  const OutputDirectory* parent = levels_.empty() ? nullptr : &levels_.back().directory;
  Level& level = levels_.emplace_back(Level{item.stored, {context_, item.path, parent}});
  const io::Status status = level.directory.Open(may_exist, disks_);
  level.usable = status.ok();
  return status;
}

void Extractor::Leave() {
  const catalog::Inode& inode = levels_.back().stored.inode;
  OutputDirectory& directory = levels_.back().directory;
  const std::string& path = directory.path();
  const auto restore = [&] {
    if (!IsBlankRoot(inode)) {
      restorer_.Restore({path}, path, inode, directory.as_opened(), directory.has_acl());
    } else if (directory.is_new()) {
      files_.user_files().SetMode({path}, inode.mode);
    }
  };
  if (levels_.back().usable) directory.Close(restore).OrThrow(path);
  levels_.pop_back();
}

}  // namespace weft::transfer
