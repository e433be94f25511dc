#include "transfer/storer.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/calls.h"
#include "segment/output_file.h"

namespace weft::transfer {
namespace {

// Files that are open and being read.
constexpr size_t kMaxReading = 128;

// A file of up to this size, or a segment's if that is less, is never split by a commit.
constexpr uint64_t kUnsplitBytes = uint64_t{16} << 20;

// Beyond these, the extents of a file with many holes go into the catalog, whose memory is bounded.
constexpr size_t kMaxHeldExtents = 4096;

// The kernel breaks a lease after 45 s, unless it is told otherwise.
constexpr io::Duration kLeaseWait = std::chrono::minutes(5);

constexpr std::string_view kChanged = "it changed while it was read";

// Empty if a pool can hold them.
std::string ExceededLimit(const io::ExtendedAttributes& extended) {
  size_t list_bytes = 0;
  for (const auto& [name, value] : extended) {
    list_bytes += name.size() + 1;
    if (name.size() > kMaxAttributeNameBytes || value.size() > kMaxAttributeBytes) {
      return fmt::format("{}: an extended attribute has at most {} bytes, and its name {}",
                         name.substr(0, kMaxAttributeNameBytes), kMaxAttributeBytes,
                         kMaxAttributeNameBytes);
    }
  }
  if (list_bytes <= kMaxAttributeListBytes) return {};
  return fmt::format("the names of a file's extended attributes have at most {} bytes",
                     kMaxAttributeListBytes);
}

}  // namespace

std::optional<Metadata> ReadMetadata(PutSession& session, const SourceItem& item, io::File* file) {
  const auto fail = [&](std::string_view cause) {
    session.Fail(fmt::format("{}: {}", item.path, cause));
    return std::nullopt;
  };
  // Without its ACL, a file's mode may let in those who were kept out.
  auto extended = session.user_files().ReadExtended(item.subject(file));
  if (extended.status.code == E2BIG) {
    return fail(fmt::format("its extended attributes, or their names together, are past {} bytes",
                            kMaxAttributeBytes));
  }
  if (!extended.ok()) return fail("its extended attributes: " + extended.status.Message());
  if (const std::string limit = ExceededLimit(extended.value); !limit.empty()) return fail(limit);
  Metadata metadata{NewInode(item.details.type, item.details.attributes),
                    std::move(extended.value)};
  Inode& inode = metadata.inode;
  if (inode.type == EntryType::kFile) inode.size = item.details.size;
  if (inode.type == EntryType::kBlock || inode.type == EntryType::kCharacter) {
    inode.device = item.details.device;
  }
  if (inode.type == EntryType::kSymlink) {
    auto target = session.context().files().ReadSymlink(item.path);
    if (!target.ok()) return fail(target.status.Message());
    inode.target = std::move(target.value);
    inode.size = inode.target.size();
  }
  return metadata;
}

io::FileRef OpenSource(PutSession& session, SourceItem& item, io::Cache cache) {
  io::FileSystem& files = session.context().files();
  const auto open = [&] { return files.Open(item.path, {.cache = cache, .links = item.links}); };
  auto file = open();
  if (file.status.code == EWOULDBLOCK) {
    const io::Duration start = files.Now();
    while (file.status.code == EWOULDBLOCK && files.Now() - start < kLeaseWait) {
      if (files.Now() - start >= session.context().limits().turn / 4) session.Rest();
      session.context().Sleep(std::chrono::milliseconds(5));
      file = open();
    }
    session.Resume();
    // The holder writes out what it had cached before it lets go.
    const auto now = session.user_files().Describe(item.subject());
    if (now.ok() && now.value.identity == item.details.identity) item.details = now.value;
  }
  if (!file.ok()) session.Fail(file.status.ToError(item.path).what());
  return std::move(file.value);
}

Storer::Storer(PutSession& session, TargetTree& targets, StoredCheck& check, Leftovers& leftovers,
               Listener on_stored)
    : session_(session),
      targets_(targets),
      check_(check),
      leftovers_(leftovers),
      on_stored_(std::move(on_stored)) {
  session.BeforeCommits([this] { FinishReads(0); });
}

void Storer::Store(SourceItem item, Target target) {
  const bool large = item.details.size >= segment::kLargeFileBytes;
  io::FileRef file = OpenSource(session_, item, large ? io::Cache::kBypassIfCold : io::Cache::kUse);
  if (!file) return;
  const std::optional<Inode> part = leftovers_.Take(target.name, item.details);
  Reading& reading = reading_.emplace_back(
      Reading{std::move(item), std::move(target), std::move(file), Upload(session_)});
  if (part) {
    reading.upload.Continue(*part);
    session_.context().Warn(fmt::format("{}: going on from byte {}, where an earlier put stopped",
                                        reading.item.path, part->size));
    session_.context().Advance(part->size);
  }
  Read(reading, part ? part->size : 0);
  reading.all_submitted = true;
  FinishReads(kMaxReading);
  ConcludeGrown();
}

bool Storer::IsBusyWith(io::Identity source) const {
  const auto is_it = [&](const Reading& reading) {
    return reading.item.details.identity == source;
  };
  return std::ranges::any_of(reading_, is_it) || std::ranges::any_of(grown_, is_it);
}

void Storer::Drain() {
  FinishReads(0);
  ConcludeGrown();
}

void Storer::Read(Reading& reading, uint64_t start) {
  const io::Details& details = reading.item.details;
  // Files such as those in /proc claim to be empty, and are not.
  if (details.size == 0 &&
      !io::ReadAt(session_.context().files(), reading.file, 0, 1).value.empty() &&
      session_.user_files().Describe(reading.item.subject(reading.file.get())).value.size == 0) {
    reading.problem = "it is longer than its size says";
  }
  const bool may_have_holes =
      details.allocated_bytes < details.size || details.size >= segment::kLargeFileBytes;
  for (uint64_t offset = start; offset < details.size && reading.problem.empty();) {
    const ByteRange rest{offset, details.size - offset};
    const ByteRange run =
        may_have_holes ? session_.user_files().FindData(*reading.file, rest) : rest;
    if (run.offset != offset) session_.context().Advance(run.offset - offset);
    ReadRun(reading, run);
    offset = run.end();
  }
}

void Storer::ReadRun(Reading& reading, ByteRange run) {
  const bool may_split =
      reading.item.details.size > std::min(kUnsplitBytes, session_.writer().root().segment_bytes);
  for (uint64_t offset = run.offset; offset < run.end();) {
    if (reading.upload.extents().size() >= kMaxHeldExtents) Save(reading);
    if (may_split) session_.Step();
    if (!reading.problem.empty()) return;
    session_.tree_writer().packer().SpreadFor(run.length);
    if (offset == run.offset) session_.tree_writer().packer().AlignFor(run.length);
    pool::Packer& packer = session_.PackerWithRoom();
    const size_t bytes = std::min<uint64_t>(run.end() - offset, packer.Room().size());
    reading.reads.emplace_back(
        packer.AppendFrom(reading.file, bytes, offset, reading.upload.extents()), bytes);
    offset += bytes;
    Reap(reading, false);
  }
}

void Storer::Reap(Reading& reading, bool wait) {
  while (!reading.reads.empty() && (wait || reading.reads.front().first->done)) {
    const auto& [read, bytes] = reading.reads.front();
    const io::Status status = session_.context().Wait(read);
    if (reading.problem.empty() && (!status.ok() || read->moved_bytes != bytes)) {
      reading.problem = status.ok() ? kChanged : status.Message();
    }
    session_.context().Advance(bytes);
    reading.reads.pop_front();
  }
}

// An orphan that may be resumed gets only bytes that have arrived.
void Storer::Save(Reading& reading) {
  Reap(reading, true);
  if (!reading.problem.empty()) return reading.upload.Discard();
  if (reading.upload.extents().empty()) return;
  reading.upload.Save(ResumeKey(reading.target.name, reading.item.details));
}

// Takes in the files that have been read, waiting while there are too many.
void Storer::FinishReads(size_t max_reading) {
  for (; !reading_.empty(); reading_.pop_front()) {
    Reading& reading = reading_.front();
    if (!reading.all_submitted) return Save(reading);
    Reap(reading, reading_.size() > max_reading);
    if (!reading.reads.empty()) return;
    const io::Details& before = reading.item.details;
    const auto [status, after] =
        session_.user_files().Describe(reading.item.subject(reading.file.get()));
    const bool same_file = status.ok() && after.identity == before.identity;
    if (reading.problem.empty() && same_file && after.size > before.size) {
      reading.upload.Save();
      grown_.push_back(std::move(reading));
      continue;
    }
    if (!same_file || after.size < before.size ||
        (after.size == before.size && after.attributes.mtime != before.attributes.mtime)) {
      reading.problem = status.ok() ? kChanged : status.Message();
    }
    Conclude(reading);
  }
}

// Bytes that read the same twice were all there at one moment, between the two.
void Storer::ConcludeGrown() {
  if (grown_.empty()) return;
  FinishReads(0);
  session_.tree_writer().packer().Flush();
  for (; !grown_.empty(); grown_.pop_front()) {
    Reading& reading = grown_.front();
    if (!check_.HasSameBytes(reading.upload.Complete(reading.item.details.size), reading.file)) {
      reading.problem = kChanged;
    }
    Conclude(reading);
  }
}

void Storer::Conclude(Reading& reading) {
  const SourceItem& item = reading.item;
  if (!reading.problem.empty()) {
    session_.Fail(fmt::format("{}: {}", item.path, reading.problem));
  } else if (const auto metadata = ReadMetadata(session_, item, reading.file.get())) {
    try {
      on_stored_(item.details, reading.upload.Publish(targets_, reading.target, *metadata));
      return session_.Stored(reading.target.name, item.details.size);
    } catch (const NameConflict& conflict) {
      session_.Fail(conflict.what());
    }
  }
  reading.upload.Discard();
}

}  // namespace weft::transfer
