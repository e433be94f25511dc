#include <fmt/format.h>

#include <deque>

#include "catalog/name.h"
#include "io/calls.h"
#include "io/path.h"
#include "pool/state/pool_reader.h"
#include "segment/output_file.h"
#include "transfer/operations.h"
#include "volume/file_cursor.h"
#include "volume/snapshots.h"

namespace weft::transfer {
namespace {

// How many entries the reader is told of before they are written.
constexpr size_t kEntriesAhead = 8192;

io::Attributes AttributesOf(const Entry& entry) {
  return {entry.mode, entry.uid, entry.gid, entry.mtime};
}

// Writes a file or a tree. Every directory that it writes into is one that it has made, or has seen
// to be no symlink, so nothing lands outside the destination.
class Extractor {
 public:
  Extractor(pool::PoolReader& pool, catalog::Tree& tree, const catalog::NamedInode& top,
            std::string destination, const GetOptions& options)
      : pool_(pool),
        context_(pool.context()),
        files_(pool.files()),
        tree_(tree),
        top_(top),
        destination_(std::move(destination)),
        options_(options),
        reader_(pool.NewReader()) {}

  TransferReport Run() {
    const bool tree = top_.inode.type == EntryType::kDirectory;
    context_.Begin("reading", TotalBytes());
    Queue(top_);
    catalog::Walker walker(tree_, top_, true);
    for (bool more = tree; !queue_.empty() || more;) {
      while (more && queue_.size() < kEntriesAhead) {
        const auto record = walker.Next();
        more = record.has_value();
        if (more) Queue(*record);
      }
      if (queue_.empty()) break;
      Write(queue_.front());
      queue_.pop_front();
    }
    // The handle is taken while the directory's own mode cannot yet forbid it.
    auto handle = files_.Open(tree ? destination_ : io::Parent(destination_),
                              {.access = io::Access::kDirectory});
    while (!directories_.empty()) LeaveDirectory();
    if (handle.ok()) {
      const auto operation = tree ? io::Operation::kSyncAll : io::Operation::kSync;
      context_.Wait(io::Start(files_, operation, handle.value, 0, {}, nullptr))
          .OrThrow(destination_);
    }
    return std::move(report_);
  }

 private:
  struct OpenDirectory {
    Entry entry;
    bool usable = false;
  };

  ByteRange RangeOf(const Entry& entry) const {
    if (entry.type != EntryType::kFile) return {};
    return segment::RangeOf(options_, entry.size, entry.name);
  }

  uint64_t TotalBytes() {
    uint64_t bytes = RangeOf(ToEntry(top_.inode, top_.name)).length;
    if (!context_.watched()) return bytes;
    catalog::Walker walker(tree_, top_, true);
    while (const auto record = walker.Next())
      bytes += RangeOf(ToEntry(record->inode, record->name)).length;
    return bytes;
  }

  void Queue(const catalog::NamedInode& next) {
    const Entry& entry = queue_.emplace_back(ToEntry(next.inode, next.name));
    for (const auto& extent : tree_.Extents(next.inode, RangeOf(entry)))
      reader_.Want(extent.stored);
  }

  std::string PathOf(const Entry& entry) const {
    std::string_view below = std::string_view{entry.name}.substr(top_.name.size());
    if (below.starts_with('/')) below.remove_prefix(1);
    return io::Join(destination_, below);
  }

  void Write(const Entry& entry) {
    context_.CheckCancelled();
    const bool is_top = entry.name == top_.name;
    while (!is_top && !catalog::IsBelow(entry.name, directories_.back().entry.name)) {
      LeaveDirectory();
    }
    if (!is_top && catalog::ParentName(entry.name) != directories_.back().entry.name) {
      throw catalog::Inconsistent(fmt::format("{} is in no directory", entry.name));
    }
    const std::string path = PathOf(entry);
    const bool reachable = is_top || (directories_.back().usable && !SkipsPoolFile(path));
    io::Status status;
    if (entry.type == EntryType::kDirectory) {
      if (reachable) status = EnterDirectory(path);
      directories_.push_back({entry, reachable && status.ok()});
    } else if (!reachable) {
      TransferReport ignored;
      segment::DeliverToSink(
          context_, reader_, {entry.name, RangeOf(entry), true}, [](std::span<const uint8_t>) {},
          ignored);
    } else {
      status = entry.type == EntryType::kFile ? WriteFile(entry, path) : WriteSymlink(entry, path);
    }
    if (status.ok()) return;
    if (is_top || status.full()) throw status.ToError(path);
    ++report_.failures;
    context_.Warn(status.ToError(path).what());
  }

  // A stored copy of it may list other disks than the pool has now.
  bool SkipsPoolFile(const std::string& path) {
    const std::string& pool_file = pool_.survey().file.path;
    if (io::LastPart(path) != io::LastPart(pool_file) || io::Resolve(files_, path) != pool_file) {
      return false;
    }
    ++report_.failures;
    context_.Warn(fmt::format("{} is the pool file; not overwritten", path));
    return true;
  }

  io::Status EnterDirectory(const std::string& path) {
    const io::Status status = files_.MakeDirectory(path, 0700);
    if (status.code != EEXIST || !options_.force) return status;
    const auto old = files_.Stat(path, io::Links::kKeep);
    if (!old.ok()) return old.status;
    if (old.value.type != io::FileType::kDirectory) {
      const io::Status removed = files_.Remove(path);
      return removed.ok() ? files_.MakeDirectory(path, 0700) : removed;
    }
    if (disks_.contains(old.value.identity)) return {EBUSY};
    io::Attributes open = old.value.attributes;
    open.mode |= 0700;
    if (open != old.value.attributes) files_.SetAttributes(path, open);
    return {};
  }

  void LeaveDirectory() {
    const auto& [entry, usable] = directories_.back();
    const std::string path = PathOf(entry);
    // The root of a pool has no owner or time of its own.
    io::Attributes attributes = AttributesOf(entry);
    if (entry.name.empty()) {
      attributes = files_.Stat(path, io::Links::kKeep).value.attributes;
      if (attributes.mode == 0700) attributes.mode = entry.mode;
    }
    if (usable) segment::RestoreAttributes(context_, path, path, attributes);
    directories_.pop_back();
  }

  io::Existing Existing() const {
    return options_.force ? io::Existing::kReplace : io::Existing::kKeep;
  }

  io::Status WriteFile(const Entry& entry, const std::string& path) {
    const ByteRange range = RangeOf(entry);
    const size_t earlier_losses = report_.losses.size();
    segment::OutputFile output(context_, path, range.length, (entry.mode & 0666) | 0600);
    if (directories_.empty() && !output.status().ok()) return output.status();
    if (!DeliverToFile(context_, reader_, {entry.name, range, options_.salvage}, output, report_)) {
      return {};
    }
    // A tree is synced once, at its end; but what replaces a file must be durable before it does.
    const bool durable =
        directories_.empty() || (options_.force && files_.Stat(path, io::Links::kKeep).ok());
    // A part or a salvage keeps today's time, so that nothing takes it for the file.
    const bool whole = range.length == entry.size && report_.losses.size() == earlier_losses;
    const io::Status status = output.Finish(
        Existing(), durable, whole ? std::optional(AttributesOf(entry)) : std::nullopt);
    if (!status.ok()) return status;
    ++report_.files;
    report_.bytes += range.length;
    return {};
  }

  io::Status WriteSymlink(const Entry& entry, const std::string& path) {
    const std::string temporary = segment::TemporaryBeside(files_, path);
    io::Status status = files_.MakeSymlink(temporary, entry.target);
    if (!status.ok()) return status;
    segment::RestoreAttributes(context_, temporary, path, AttributesOf(entry));
    status = files_.Rename(temporary, path, Existing());
    if (!status.ok()) files_.Remove(temporary);
    report_.files += status.ok() ? 1U : 0U;
    return status;
  }

  pool::PoolReader& pool_;
  Context& context_;
  io::FileSystem& files_;
  catalog::Tree& tree_;
  const catalog::NamedInode& top_;
  std::string destination_;
  const GetOptions& options_;
  std::set<io::Identity> disks_ = pool_.DisksOutside(io::Parent(destination_));
  segment::RangeReader reader_;
  std::deque<Entry> queue_;
  std::vector<OpenDirectory> directories_;
  TransferReport report_;
};

}  // namespace

TransferReport Get(Context& context, const std::string& pool_file, std::string_view name,
                   const std::optional<std::string>& destination, const GetOptions& options) {
  pool::PoolReader pool(context, pool::Pin(context, pool_file, pool::Await::kEnough));
  pool.WarnOfAbsentDisks();
  const volume::ChosenTree tree(pool, options.snapshot);
  const catalog::NamedInode top = catalog::GetByName(*tree, name);
  if (top.inode.type != EntryType::kFile && (options.offset != 0 || options.length)) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("{} is a {}, and only a file has ranges", name, Name(top.inode.type)));
  }
  if (!destination && top.name.empty()) {
    throw Error(ErrorCode::kInvalidArgument, "the root of a pool has no name; give a destination");
  }
  std::string path = destination.value_or(std::string(io::LastPart(top.name)));
  // With a slash at its end, the path would lead through a symlink.
  while (path.size() > 1 && path.ends_with('/')) path.pop_back();
  segment::CheckDestination(context.files(), path, top.inode.type, options.force);
  if (io::Resolve(context.files(), path) == pool.survey().file.path) {
    throw Error(ErrorCode::kRefused, fmt::format("{} is the pool file", path));
  }
  return Extractor(pool, *tree, top, std::move(path), options).Run();
}

TransferReport GetStream(Context& context, const std::string& pool_file, std::string_view name,
                         const ByteSink& sink, const GetOptions& options) {
  pool::PoolReader pool(context, pool::Pin(context, pool_file, pool::Await::kEnough));
  pool.WarnOfAbsentDisks();
  const volume::ChosenTree tree(pool, options.snapshot);
  const catalog::NamedInode record = volume::GetRegularFile(*tree, name);
  const ByteRange range = segment::RangeOf(options, record.inode.size, name);
  segment::RangeReader reader = pool.NewReader();
  for (const auto& extent : tree->Extents(record.inode, range)) reader.Want(extent.stored);
  context.Begin("reading", range.length);
  TransferReport report;
  segment::DeliverToSink(context, reader, {record.name, range, options.salvage}, sink, report);
  return report;
}

}  // namespace weft::transfer
