#include "segment/shard_writer.h"

#include <algorithm>
#include <utility>

#include "io/calls.h"
#include "io/path.h"

namespace weft::segment {
namespace {

// Over all the segments that are being written or synced.
constexpr size_t kUnsyncedFiles = 256;

// Less work than so many turns is not worth a sync of its own.
constexpr int kFirstSyncTurns = 4;

}  // namespace

ShardWriter::ShardWriter(Context& context, Syncing syncing, FailureHandler on_failure,
                         size_t window_bytes)
    : context_(context),
      syncing_(syncing),
      on_failure_(std::move(on_failure)),
      window_bytes_(window_bytes),
      started_(context.files().Now()),
      next_sync_(started_ + kFirstSyncTurns * context.limits().turn) {}

ShardWriter::~ShardWriter() {
  for (Segment& segment : open_) {
    for (Output& output : segment.outputs) Discard(output, {ECANCELED});
  }
}

void ShardWriter::Begin(const Layout& layout, std::vector<ShardOutput> targets) {
  if (OpenFiles() + targets.size() > kUnsyncedFiles) {
    while (WaitForOldest()) {
    }
  }
  Segment& segment = open_.emplace_back(Segment{layout, layout.shard_bytes()});
  for (ShardOutput& target : targets) segment.outputs.push_back({std::move(target)});
  std::vector<Output*> chosen;
  std::vector<io::NameCall> opens;
  for (Output& output : segment.outputs) {
    const auto failed = failed_directories_.find(io::Parent(output.target.path));
    if (failed != failed_directories_.end()) {
      output.target.status = failed->second;
      continue;
    }
    chosen.push_back(&output);
    opens.push_back({.path = output.target.path,
                     .options = {.cache = io::Cache::kBypass, .mode = output.target.mode}});
  }
  io::CreatePartials(context_.files(), opens);
  // All are taken first, so that none is left behind if the handler throws.
  for (size_t i = 0; i < chosen.size(); ++i) chosen[i]->file = std::move(opens[i].file);
  for (size_t i = 0; i < chosen.size(); ++i) {
    if (!opens[i].status.ok()) Fail(*chosen[i], opens[i].status);
    if (chosen[i]->file) context_.files().Preallocate(*chosen[i]->file, segment.allocated_bytes);
  }
}

void ShardWriter::Write(const Batch& batch) {
  std::vector<io::RequestRef>& writes = window_.emplace_back();
  for (Output& output : Writing(batch.layout.id).outputs) {
    if (!output.file) continue;
    writes.push_back(batch.Start(context_.files(), io::Operation::kWrite, output.file,
                                 output.target.shard, batch.first_stripe, batch.end_stripe));
    output.requests.push_back(writes.back());
  }
  context_.files().Poll({});
  const size_t batch_bytes = BatchBytes(batch.layout, StripesPerBatch(batch.layout));
  while (window_.size() > std::max<size_t>(window_bytes_ / batch_bytes, 1)) {
    for (const io::RequestRef& write : window_.front()) context_.Wait(write);
    window_.pop_front();
  }
  Advance(syncing_ != Syncing::kLate && context_.files().Now() >= next_sync_);
}

void ShardWriter::Cancel(SegmentId id, ShardIndex shard) {
  for (Output& output : Writing(id).outputs) {
    if (output.target.shard == shard) Discard(output, {ECANCELED});
  }
}

void ShardWriter::End(const Layout& layout, const ChecksumTable& checksums) {
  Segment& segment = Writing(layout.id);
  segment.layout = layout;
  segment.stage = Stage::kEnded;
  for (Output& output : segment.outputs) {
    if (!output.file) continue;
    for (const auto end : {End::kTail, End::kHead}) {
      const io::BufferRef bytes = checksums.Encode(layout, output.target.shard, end);
      const uint64_t offset = end == End::kHead ? 0 : layout.Tail().offset;
      output.requests.push_back(io::Start(context_.files(), io::Operation::kWrite, output.file,
                                          offset, bytes->bytes(), bytes));
    }
  }
}

std::vector<Written> ShardWriter::Flush() {
  while (WaitForOldest()) {
  }
  window_.clear();
  std::vector<std::string> directories;
  for (const Written& written : named_) {
    for (const ShardOutput& target : written.targets) {
      const std::string directory = io::Parent(target.path);
      if (target.status.ok() && std::ranges::count(directories, directory) == 0) {
        directories.push_back(directory);
      }
    }
  }
  std::map<std::string, io::RequestRef> syncs;
  for (io::RequestRef& sync : io::StartDirectorySyncs(context_.files(), directories)) {
    syncs.emplace(directories[syncs.size()], std::move(sync));
  }
  for (Written& written : named_) {
    for (ShardOutput& target : written.targets) {
      if (!target.status.ok()) continue;
      target.status = context_.Wait(syncs[io::Parent(target.path)]);
      if (target.status.ok()) continue;
      failed_directories_.emplace(io::Parent(target.path), target.status);
      on_failure_(target);
    }
  }
  return std::exchange(named_, {});
}

ShardWriter::Segment& ShardWriter::Writing(SegmentId id) {
  return *std::find_if(open_.rbegin(), open_.rend(),
                       [&](const Segment& one) { return one.layout.id == id; });
}

std::list<ShardWriter::Segment>::iterator ShardWriter::OldestEnded() {
  return std::ranges::find_if(open_,
                              [](const Segment& one) { return one.stage != Stage::kWriting; });
}

size_t ShardWriter::OpenFiles() const {
  size_t count = 0;
  for (const Segment& segment : open_) count += segment.outputs.size();
  return count;
}

void ShardWriter::Discard(Output& output, io::Status status) {
  if (!output.file) return;
  output.target.status = status;
  output.file.reset();
  output.requests.clear();
  context_.files().Remove(io::PartialPath(output.target.path));
}

void ShardWriter::Fail(Output& output, io::Status status) {
  const std::string directory = io::Parent(output.target.path);
  failed_directories_.emplace(directory, status);
  output.target.status = status;
  for (Segment& segment : open_) {
    for (Output& other : segment.outputs) {
      if (io::Parent(other.target.path) == directory) Discard(other, status);
    }
  }
  on_failure_(output.target);
}

// Takes in the finished requests. True if none is left.
bool ShardWriter::Reap(Segment& segment) {
  bool idle = true;
  for (Output& output : segment.outputs) {
    while (!output.requests.empty() && output.requests.front()->done) {
      const io::RequestRef request = std::move(output.requests.front());
      output.requests.pop_front();
      context_.CountWritten(request->moved_bytes);
      if (!request->status.ok()) Fail(output, request->status);
    }
    idle = idle && output.requests.empty();
  }
  return idle;
}

// Moves each segment on as far as it goes without waiting.
void ShardWriter::Advance(bool sync) {
  io::FileSystem& files = context_.files();
  for (Segment& segment : open_) {
    if (!Reap(segment) || segment.stage != Stage::kEnded || !sync) continue;
    segment.stage = Stage::kSyncing;
    if (syncing_ == Syncing::kDoubling) next_sync_ = 2 * files.Now() - started_;
    const uint64_t bytes = segment.layout.shard_bytes();
    for (Output& output : segment.outputs) {
      if (output.file && bytes != segment.allocated_bytes) {
        if (const auto status = files.Resize(*output.file, bytes); !status.ok()) {
          Fail(output, status);
        }
      }
      if (output.file) output.requests.push_back(io::StartSync(files, output.file));
    }
  }
  for (auto oldest = OldestEnded();
       oldest != open_.end() && oldest->stage == Stage::kSyncing && Reap(*oldest);
       oldest = OldestEnded()) {
    Publish(*oldest);
    open_.erase(oldest);
  }
}

void ShardWriter::Publish(Segment& segment) {
  std::vector<Output*> chosen;
  std::vector<io::NameCall> renames;
  for (Output& output : segment.outputs) {
    if (!output.file) continue;
    chosen.push_back(&output);
    renames.push_back(io::Publishing(output.target.path, output.target.existing));
  }
  context_.files().CallEach(renames);
  for (size_t i = 0; i < chosen.size(); ++i) {
    if (renames[i].status.ok()) chosen[i]->file.reset();
  }
  for (size_t i = 0; i < chosen.size(); ++i) {
    if (chosen[i]->file) Fail(*chosen[i], renames[i].status);
  }
  Written& written = named_.emplace_back(Written{segment.layout});
  for (const Output& output : segment.outputs) written.targets.push_back(output.target);
}

// False if none has ended.
bool ShardWriter::WaitForOldest() {
  const auto oldest = OldestEnded();
  if (oldest == open_.end()) return false;
  for (const Output& output : oldest->outputs) {
    for (const io::RequestRef& request : output.requests) context_.Wait(request);
  }
  Advance(true);
  return true;
}

}  // namespace weft::segment
