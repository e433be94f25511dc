#include "transfer/storer.h"

#include <fmt/format.h>

#include <algorithm>

#include "catalog/name.h"
#include "io/calls.h"
#include "io/path.h"
#include "pool/state/health.h"
#include "segment/output_file.h"

namespace weft::transfer {
namespace {

// Files that are open and being read.
constexpr size_t kMaxReading = 128;

constexpr std::string_view kChanged = "it changed while it was read";

catalog::NamedInode NewRecord(std::string name, EntryType type, const io::Attributes& attributes) {
  return {std::move(name),
          {{},
           type,
           attributes.mode,
           attributes.uid,
           attributes.gid,
           attributes.mtime,
           attributes.mtime,
           attributes.mtime}};
}

}  // namespace

EntryType TypeOf(const io::FileInfo& info) {
  return info.type == io::FileType::kDirectory ? EntryType::kDirectory
         : info.type == io::FileType::kSymlink ? EntryType::kSymlink
                                               : EntryType::kFile;
}

void CheckName(catalog::Tree& tree, const std::string& name, EntryType type) {
  const auto old = catalog::FindByName(tree, name);
  const bool directory = type == EntryType::kDirectory;
  if (!old || (old->inode.type == EntryType::kDirectory) == directory) return;
  throw Error(ErrorCode::kRefused,
              fmt::format("{} is a {} in the pool, so it cannot be a {}; give another name, or "
                          "remove it with `weft rm`",
                          name.empty() ? "/" : name, Name(old->inode.type), Name(type)));
}

Storer::Storer(pool::PoolWriter& writer, const PutOptions& options)
    : writer_(writer),
      context_(writer.context()),
      options_(options),
      volume_(writer, {{options.degraded}}),
      packer_(volume_.packer()) {
  if (!options.update) return;
  const pool::Inventory inventory(writer);
  writer.segments().ForEach([&](const pool::SegmentRecord& record) {
    if (record.damaged || inventory.CountSound(record) < record.layout.k) {
      damaged_.insert(record.extent_id());
    }
  });
}

void Storer::MakeParents(const std::string& name, const io::Attributes& like) {
  const std::string parent(catalog::ParentName(name));
  if (catalog::FindByName(writer_.tree(), parent)) return;
  MakeParents(parent, like);
  Put(NewRecord(parent, EntryType::kDirectory,
                {0755, like.uid, like.gid, context_.files().WallTime()}));
}

void Storer::Fail(const std::string& message) {
  ++report_.failures;
  context_.Warn(message + "; not stored");
}

void Storer::SetAttributes(const catalog::Inode& old, const catalog::Inode& like) {
  if (old.mode == like.mode && old.uid == like.uid && old.gid == like.gid &&
      old.mtime == like.mtime)
    return;
  volume_.Change(old.id,
                 {.mode = like.mode, .uid = like.uid, .gid = like.gid, .mtime = like.mtime});
}

void Storer::Put(const catalog::NamedInode& record) {
  const auto old = catalog::FindByName(writer_.tree(), record.name);
  if (old && old->inode.is_directory()) return SetAttributes(old->inode, record.inode);
  const auto parent = catalog::GetByName(writer_.tree(), catalog::ParentName(record.name));
  volume_.Create({parent.inode.id, io::LastPart(record.name)}, record.inode, record.inode.extents,
                 io::Existing::kReplace);
  if (record.inode.type == EntryType::kDirectory) return;
  ++report_.files;
  if (record.inode.type == EntryType::kFile) report_.bytes += record.inode.size;
}

// Brings the mode and the owner of an unchanged file up to date.
bool Storer::IsUnchanged(const catalog::NamedInode& record) {
  const catalog::Inode& entry = record.inode;
  auto old = catalog::FindByName(writer_.tree(), record.name);
  if (!old || old->inode.type != entry.type || old->inode.size != entry.size ||
      old->inode.mtime != entry.mtime || old->inode.target != entry.target) {
    return false;
  }
  // The source may be the only whole copy there is.
  for (const catalog::FileExtent& extent : writer_.tree().Extents(old->inode)) {
    if (damaged_.contains(extent.stored.segment)) return false;
  }
  SetAttributes(old->inode, entry);
  if (entry.type != EntryType::kDirectory) ++report_.unchanged_files;
  if (entry.type == EntryType::kFile) context_.Advance(entry.size);
  return true;
}

bool Storer::Store(const SourceItem& item, const std::string& name) {
  io::FileSystem& files = context_.files();
  if (packer_.CommitIsDue()) Commit();
  catalog::NamedInode record = NewRecord(name, TypeOf(item.info), item.info.attributes);
  catalog::Inode& entry = record.inode;
  try {
    CheckName(writer_.tree(), catalog::NormalName(name), entry.type);
    if (entry.type == EntryType::kSymlink) {
      entry.target = files.ReadSymlink(item.path).OrThrow(item.path);
    }
  } catch (const Error& error) {
    if (error.code() == ErrorCode::kCancelled) throw;
    Fail(error.what());
    return false;
  }
  entry.size = entry.type == EntryType::kFile ? item.info.size : entry.target.size();
  if (name.empty() || (options_.update && IsUnchanged(record))) return true;
  if (entry.type != EntryType::kFile) {
    Put(record);
    return true;
  }
  const bool large = entry.size >= segment::kLargeFileBytes;
  auto file =
      files.Open(item.path, {.cache = large ? io::Cache::kBypassIfCold : io::Cache::kUse,
                             .links = item.below.empty() ? io::Links::kFollow : io::Links::kKeep});
  if (!file.ok()) {
    Fail(file.status.ToError(item.path).what());
    return false;
  }
  entry.content_id = files.Random();
  Read(reading_.emplace_back(Reading{std::move(record), item, std::move(file.value)}));
  FinishReads(kMaxReading);
  return true;
}

void Storer::Read(Reading& reading) {
  const uint64_t size = reading.record.inode.size;
  // Files such as those in /proc claim to be empty, and are not.
  if (size == 0 && !io::ReadAt(context_.files(), reading.file, 0, 1).value.empty()) {
    reading.problem = "it is longer than its size says";
  }
  packer_.AlignFor(size);
  for (uint64_t offset = 0; offset < size && reading.problem.empty();) {
    const size_t bytes = std::min<uint64_t>(size - offset, packer_.Room().size());
    reading.reads.emplace_back(
        packer_.AppendFrom(reading.file, bytes, offset, reading.record.inode.extents), bytes);
    offset += bytes;
    Reap(reading, false);
  }
}

void Storer::Reap(Reading& reading, bool wait) {
  while (!reading.reads.empty() && (wait || reading.reads.front().first->done)) {
    const auto& [read, bytes] = reading.reads.front();
    const io::Status status = context_.Wait(read);
    if (reading.problem.empty() && (!status.ok() || read->moved_bytes != bytes)) {
      reading.problem = status.ok() ? kChanged : status.Message();
    }
    context_.Advance(bytes);
    reading.reads.pop_front();
  }
}

// Takes in the files that have been read, waiting while there are too many.
void Storer::FinishReads(size_t max_reading) {
  while (!reading_.empty()) {
    Reading& reading = reading_.front();
    Reap(reading, reading_.size() > max_reading);
    if (!reading.reads.empty()) return;
    const io::FileInfo& before = reading.item.info;
    const auto after = context_.files().Stat(*reading.file);
    if (!after.ok()) {
      reading.problem = after.status.Message();
    } else if (after.value.identity != before.identity || after.value.size != before.size ||
               after.value.attributes.mtime != before.attributes.mtime) {
      reading.problem = kChanged;
    }
    if (reading.problem.empty()) {
      Put(reading.record);
    } else {
      Fail(fmt::format("{}: {}", reading.item.path, reading.problem));
    }
    reading_.pop_front();
  }
}

void Storer::StoreStream(const ByteSource& source, const std::string& name,
                         const io::Attributes& like) {
  catalog::NamedInode record = NewRecord(name, EntryType::kFile, like);
  while (true) {
    const std::span<uint8_t> room = packer_.Room();
    const size_t bytes = source(room);
    if (bytes > room.size()) {
      throw Error(ErrorCode::kInvalidArgument, "the source gave more bytes than were asked for");
    }
    context_.Advance(bytes);
    if (bytes == 0) break;
    packer_.Append(bytes, record.inode.size, record.inode.extents);
    record.inode.size += bytes;
  }
  record.inode.mtime = context_.files().WallTime();
  record.inode.content_id = context_.files().Random();
  Put(record);
}

void Storer::Commit() {
  FinishReads(0);
  volume_.Commit();
  committed_files_ = report_.files;
}

TransferReport Storer::Finish() {
  // Also with nothing changed: what is reported as unchanged must be on a majority of the disks.
  Commit();
  writer_.Finish();
  const segment::Geometry& geometry = writer_.root().geometry;
  const size_t surplus_disks =
      writer_.CountWritable() - std::min<size_t>(writer_.CountWritable(), geometry.k);
  const size_t tolerates = std::min<size_t>(packer_.tolerates(), surplus_disks);
  const std::string absent = pool::DescribeAbsent(writer_.survey());
  if (tolerates < geometry.m) {
    context_.Warn(
        fmt::format("stored with less protection: {} of {} parities left; not "
                    "usable: {}. `weft rebuild` completes it",
                    tolerates, geometry.m, absent));
  } else if (!absent.empty()) {
    context_.Warn(fmt::format("stored without {}; see `weft status`", absent));
  }
  return report_;
}

}  // namespace weft::transfer
