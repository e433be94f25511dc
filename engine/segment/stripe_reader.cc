#include "segment/stripe_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/copy.h"
#include "codec/hash.h"
#include "io/calls.h"
#include "io/disk_watch.h"
#include "segment/ranges.h"

namespace weft::segment {
namespace {

using std::chrono::milliseconds;

// A disk lags if its request is this old, and this many times older than the others took, or a
// second older. With no other to compare with, it is given longer.
constexpr io::Duration kPatience = milliseconds(100);
constexpr io::Duration kPatienceAlone = milliseconds(500);
constexpr int kLagFactor = 4;
constexpr io::Duration kLagPenalty = std::chrono::seconds(30);

// Over all jobs in flight, each of which may be in another segment.
constexpr size_t kMaxOpenFiles = 256;

bool Wanted(const ReadJob& job, uint64_t stripe, ShardIndex shard) {
  const Layout& layout = job.shards->layout();
  if (job.scope == Scope::kEverything) return true;
  if (job.scope == Scope::kCopied) return std::ranges::count(job.copied, shard) != 0;
  if (shard >= layout.k) return false;
  if (job.scope == Scope::kStripes) return true;
  const ByteRange block = layout.DataRange(stripe, shard);
  return block.length != 0 && block.offset < job.range.end() && job.range.offset < block.end();
}

bool HasWantedData(ReadResult& result, uint64_t stripe) {
  if (result.job.scope == Scope::kCopied) return result.CopiedChecksum(stripe).has_value();
  for (ShardIndex shard = 0; shard < result.batch.layout.k; ++shard) {
    if (result.Reports(stripe)[shard].state != BlockState::kGood &&
        Wanted(result.job, stripe, shard)) {
      return false;
    }
  }
  return true;
}

// A stripe is not lost if the files that are out of reach would complete it. To a plain read, a
// disk that does not answer is a missing one; a repair would record the loss.
void RefuseFalseLoss(ReadResult& result) {
  const Batch& batch = result.batch;
  for (uint64_t stripe = batch.first_stripe; stripe < batch.end_stripe; ++stripe) {
    if (result.Complete(stripe) != 0) continue;
    const ShardFile* hidden = nullptr;
    uint32_t possible = 0;
    for (ShardIndex shard = 0; shard < batch.layout.shards(); ++shard) {
      const ShardFile& file = (*result.job.shards)[shard];
      const bool counts =
          result.job.scope == Scope::kRange ? file.status().denied() : file.out_of_reach();
      if (counts) hidden = &file;
      possible += counts || result.Reports(stripe)[shard].state == BlockState::kGood ? 1U : 0U;
    }
    if (hidden == nullptr || possible < batch.layout.k) continue;
    throw Error(ErrorCode::kIo, fmt::format("{}: {}, and too few other shards can be read",
                                            hidden->source().path, hidden->status().Message()));
  }
}

// Records the faults of a finished job, and what it has lost.
void Conclude(ReadResult& result) {
  const Batch& batch = result.batch;
  const Layout& layout = batch.layout;
  ShardSet& shards = *result.job.shards;
  std::vector<uint64_t> bad_blocks(layout.shards());
  for (uint64_t stripe = batch.first_stripe; stripe < batch.end_stripe; ++stripe) {
    const bool complete = result.Complete(stripe) != 0;
    for (ShardIndex shard = 0; shard < layout.shards(); ++shard) {
      const BlockReport& report = result.Reports(stripe)[shard];
      if (report.state == BlockState::kGood) continue;
      const bool needed = result.job.scope == Scope::kCopied || Wanted(result.job, stripe, shard);
      if (!complete && shard < layout.k && needed) {
        AppendRange(result.lost, layout.DataRange(stripe, shard));
      }
      if (report.state == BlockState::kUnread) continue;
      const bool unreadable = report.state == BlockState::kUnreadable;
      shards.Record({shard, unreadable ? FaultKind::kUnreadable : FaultKind::kWrong,
                     layout.Blocks(stripe, stripe + 1),
                     unreadable                            ? report.status.Message()
                     : report.state == BlockState::kCutOff ? "the file is cut short"
                                                           : "wrong checksum",
                     complete});
      if (++bad_blocks[shard] == batch.stripes()) shards[shard].shunned = true;
    }
  }
}

}  // namespace

std::optional<uint64_t> ReadResult::CopiedChecksum(uint64_t stripe) {
  std::optional<uint64_t> agreed;
  for (const ShardIndex shard : job.copied) {
    if (Reports(stripe)[shard].state != BlockState::kGood) return std::nullopt;
    for (const End end : {End::kHead, End::kTail}) {
      const auto entry = (*job.shards)[shard].Entry(end, stripe);
      if (!entry || entry->stripe != agreed.value_or(entry->stripe)) return std::nullopt;
      agreed = entry->stripe;
    }
  }
  return agreed;
}

ByteRange JobRange(const Layout& layout, uint64_t offset) {
  const uint64_t end_stripe = offset / layout.stripe_bytes() + StripesPerBatch(layout);
  return {offset, std::min(layout.length, end_stripe * layout.stripe_bytes()) - offset};
}

bool StripeReader::full() const {
  size_t bytes = 0;
  size_t files = 0;
  for (const Pending& pending : pending_) {
    bytes += BatchBytes(pending.result.batch.layout, pending.result.batch.stripes());
    files += pending.result.batch.layout.shards();
  }
  // Under a limit each read waits for its turn, and nothing is written while the window fills.
  const uint64_t limit = context_.read_limit();
  const uint64_t window_bytes =
      limit == 0 ? window_bytes_ : std::min<uint64_t>(window_bytes_, limit / 10);
  if (pending_.size() >= 2) return bytes >= window_bytes || files >= kMaxOpenFiles;
  // A second job may follow, unless it would open as many files again.
  return files >= kMaxOpenFiles &&
         pending_.back().result.job.range.end() == pending_.back().result.batch.layout.length;
}

void StripeReader::Push(ReadJob job) { pending_.push_back(Start(std::move(job))); }

StripeReader::Pending StripeReader::Start(ReadJob job) {
  ShardSet& shards = *job.shards;
  const Layout& layout = shards.layout();
  const uint64_t first = job.range.offset / layout.stripe_bytes();
  const uint64_t end = DivideUp(job.range.end(), layout.stripe_bytes());
  Pending pending{{std::move(job),
                   {layout, first, end, context_.buffers().Take(BatchBytes(layout, end - first))},
                   std::vector<BlockReport>((end - first) * layout.shards()),
                   std::vector<uint8_t>(end - first)}};
  const ReadJob& started = pending.result.job;

  // A shard's wanted blocks are consecutive: only its first and last can lie outside the range.
  const auto wanted = [&](ShardIndex shard) {
    const uint64_t from = first + (Wanted(started, first, shard) ? 0 : 1);
    const uint64_t to = end - (Wanted(started, end - 1, shard) ? 0 : 1);
    return from < to && Wanted(started, from, shard) ? std::pair(from, to) : std::pair(end, end);
  };
  const auto avoided = [&](ShardIndex shard) {
    return shards[shard].shunned || Lags(shards[shard].source().disk);
  };
  bool direct = true;
  for (ShardIndex shard = 0; shard < layout.shards() && started.scope != Scope::kEverything;
       ++shard) {
    if (wanted(shard).first == end) continue;
    const io::ShortDeadline deadline(context_.files());
    direct = direct && !avoided(shard) && shards.Open(context_, shard);
  }
  if (direct) {
    for (ShardIndex shard = 0; shard < layout.shards(); ++shard) {
      const auto [from, to] = wanted(shard);
      if (from < to && shards.Open(context_, shard)) StartRead(pending, shard, from, to);
    }
    return pending;
  }
  // A disk that is slow to open comes before one that is avoided, for which the job would restart.
  for (const auto& [patience, last_resort] :
       {std::pair(io::kShortDeadline, false), std::pair(io::Duration::max(), false),
        std::pair(io::Duration::max(), true)}) {
    const io::ShortDeadline deadline(context_.files(), patience);
    for (ShardIndex shard = 0; shard < layout.shards(); ++shard) {
      const bool chosen = std::ranges::count(pending.reads, shard, &Read::shard) != 0;
      if (pending.reads.size() < layout.k && !chosen && (last_resort || !avoided(shard)) &&
          shards.Open(context_, shard)) {
        StartRead(pending, shard, first, end);
      }
    }
  }
  return pending;
}

void StripeReader::StartRead(Pending& pending, ShardIndex shard, uint64_t first, uint64_t end) {
  const Batch& batch = pending.result.batch;
  ShardFile& file = (*pending.result.job.shards)[shard];
  context_.CountRead(batch.layout.Blocks(first, end).length);
  const io::RequestRef head = file.StartEnd(context_, batch.layout, End::kHead);
  if (pending.result.job.scope == Scope::kCopied) file.StartEnd(context_, batch.layout, End::kTail);
  pending.reads.push_back(
      {shard, first, end,
       batch.Start(context_.files(), io::Operation::kRead, file.file(), shard, first, end), head});
}

bool StripeReader::Lags(const std::string& disk) {
  const auto laggard = laggards_.find(disk);
  if (laggard == laggards_.end()) return context_.files().watch().IsOverdue(disk);
  if (!laggard->second.abandoned->done || context_.files().Now() < laggard->second.until) {
    return true;
  }
  laggards_.erase(laggard);
  return false;
}

// Whether a job waits for a disk that lags, and can do without it.
bool StripeReader::ShouldRestart(Pending& pending) {
  if (pending.result.job.scope == Scope::kEverything) return false;
  ShardSet& shards = *pending.result.job.shards;
  const io::Duration now = context_.files().Now();
  std::optional<io::Duration> patience;
  if (pending.reads.size() == 1) patience = kPatienceAlone;
  for (const Read& read : pending.reads) {
    if (!read.done()) continue;
    const io::Duration took = read.request->completed - read.request->submitted;
    patience = std::max(patience.value_or(kPatience),
                        std::min(took * kLagFactor, took + io::kShortDeadline));
  }
  std::map<std::string, io::RequestRef> late;
  for (const Read& read : pending.reads) {
    const std::string& disk = shards[read.shard].source().disk;
    if (!read.done() && (Lags(disk) || (patience && now - read.request->submitted > *patience))) {
      late[disk] = read.request->done ? read.head : read.request;
    }
  }
  if (late.empty()) return false;
  uint32_t others = 0;
  for (ShardIndex shard = 0; shard < shards.layout().shards(); ++shard) {
    const ShardFile& file = shards[shard];
    const std::string& disk = file.source().disk;
    others += file.status().ok() && !file.shunned && !late.contains(disk) && !Lags(disk) ? 1U : 0U;
  }
  if (others < shards.layout().k) return false;
  for (const auto& [disk, request] : late) {
    laggards_[disk] = {now + kLagPenalty, request};
    context_.files().watch().NoteAbandoned(disk, request);
    context_.WarnOnce("slow " + disk, fmt::format("{} is slow; reading around it", disk));
  }
  return true;
}

ReadResult StripeReader::Pop() {
  Pending pending = std::move(pending_.front());
  pending_.pop_front();
  while (!Complete(pending)) pending = Start(pending.result.job);
  RefuseFalseLoss(pending.result);
  Conclude(pending.result);
  return std::move(pending.result);
}

// False if a read was given up. It still owns the buffer, so the job has to start over in another.
bool StripeReader::Complete(Pending& pending) {
  context_.files().Poll({});
  while (!std::ranges::all_of(pending.reads, &Read::done)) {
    context_.CheckCancelled();
    // The abandoned read still owns its buffer, so the job starts over in another.
    if (ShouldRestart(pending)) pending = Start(pending.result.job);
    context_.files().Poll(kPatience / 10);
  }
  if (!Collect(pending)) return false;
  if (ReconstructAll(pending.result)) return true;
  if (!ReadTheRest(pending)) return false;
  TryFallbacks(pending.result);
  ReconstructAll(pending.result);
  return true;
}

// Waits for the reads, and checks what they brought. False if one was given up.
bool StripeReader::Collect(Pending& pending) {
  ReadResult& result = pending.result;
  const Batch& batch = result.batch;
  std::vector<std::pair<uint64_t, ShardIndex>> arrived;
  while (!pending.reads.empty()) {
    const Read read = std::move(pending.reads.back());
    pending.reads.pop_back();
    const io::Status status = context_.Wait(read.request);
    if (status.unanswered()) {
      ShardSet& shards = *result.job.shards;
      if (shards[read.shard].status().ok()) shards.Fail(read.shard, status);
      return false;
    }
    for (uint64_t stripe = read.first_stripe; stripe < read.end_stripe; ++stripe) {
      BlockReport& report = result.Reports(stripe)[read.shard];
      if (status.ok()) {
        const uint64_t needed = batch.layout.Blocks(read.first_stripe, stripe + 1).length;
        report.state = BlockState::kCutOff;
        if (read.request->moved_bytes >= needed) arrived.emplace_back(stripe, read.shard);
      } else if (read.end_stripe - read.first_stripe == 1) {
        report = {BlockState::kUnreadable, status};
      } else {
        StartRead(pending, read.shard, stripe, stripe + 1);  // A bad sector costs one block.
      }
    }
  }
  context_.WorkersFor(batch.layout.m).ForEach(arrived.size(), [&](size_t i) {
    const auto [stripe, shard] = arrived[i];
    result.Reports(stripe)[shard].checksum = ChecksumOf(batch, stripe, shard);
  });
  for (const auto& [stripe, shard] : arrived) {
    BlockReport& report = result.Reports(stripe)[shard];
    ShardFile& file = (*result.job.shards)[shard];
    if (result.job.scope == Scope::kCopied) {
      context_.Wait(file.StartEnd(context_, batch.layout, End::kTail));
    }
    const bool good = file.Confirms(context_, batch.layout, stripe, report.checksum);
    report.state = good ? BlockState::kGood : BlockState::kSuspect;
  }
  return true;
}

// True if every stripe is complete.
bool StripeReader::ReconstructAll(ReadResult& result) {
  const Batch& batch = result.batch;
  std::vector<uint64_t> broken;
  for (uint64_t stripe = batch.first_stripe; stripe < batch.end_stripe; ++stripe) {
    if (result.Complete(stripe) == 0) result.Complete(stripe) = HasWantedData(result, stripe);
    if (result.Complete(stripe) == 0) broken.push_back(stripe);
  }
  if (broken.empty()) return true;
  const Codec codec = context_.CodecFor(batch.layout.k, batch.layout.m);
  context_.WorkersFor(batch.layout.m).ForEach(broken.size(), [&](size_t i) {
    const uint64_t stripe = broken[i];
    result.Complete(stripe) = Reconstruct(codec, batch, stripe, result.Reports(stripe),
                                          result.job.shards->StripeChecksums(stripe));
  });
  return std::ranges::count(result.complete, 0) == 0;
}

// Reads every block of the incomplete stripes that has not been tried, and both ends of each file.
bool StripeReader::ReadTheRest(Pending& pending) {
  ReadResult& result = pending.result;
  const Batch& batch = result.batch;
  ShardSet& shards = *result.job.shards;
  std::vector<io::RequestRef> ends;
  for (ShardIndex shard = 0; shard < batch.layout.shards(); ++shard) {
    if (!shards.Open(context_, shard)) continue;
    const auto needed = [&](uint64_t stripe) {
      return stripe < batch.end_stripe && result.Complete(stripe) == 0 &&
             result.Reports(stripe)[shard].state == BlockState::kUnread;
    };
    for (uint64_t stripe = batch.first_stripe; stripe < batch.end_stripe; ++stripe) {
      const uint64_t first = stripe;
      while (needed(stripe)) ++stripe;
      if (first != stripe) StartRead(pending, shard, first, stripe);
    }
    for (const End end : {End::kHead, End::kTail}) {
      ends.push_back(shards[shard].StartEnd(context_, batch.layout, end));
    }
  }
  if (!Collect(pending)) return false;
  for (const io::RequestRef& end : ends) context_.Wait(end);
  return true;
}

void StripeReader::TryFallbacks(ReadResult& result) {
  const Batch& batch = result.batch;
  for (auto& [shard, file] : result.job.shards->fallbacks()) {
    for (uint64_t stripe = batch.first_stripe; stripe < batch.end_stripe; ++stripe) {
      BlockReport& report = result.Reports(stripe)[shard];
      if (result.Complete(stripe) != 0 || report.state == BlockState::kGood) continue;
      if (!file.Open(context_)) break;
      const ByteRange range = batch.layout.Blocks(stripe, stripe + 1);
      const auto bytes = io::ReadAt(context_.files(), file.file(), range.offset, range.length);
      const uint64_t checksum =
          BlockChecksum(batch.layout.id, shard, stripe, codec::Hash(bytes.value));
      if (bytes.value.size() != range.length ||
          !file.Confirms(context_, batch.layout, stripe, checksum)) {
        continue;
      }
      if (report.state != BlockState::kUnread) {
        result.job.shards->Record({shard, FaultKind::kWrong, range, "taken from a second copy"});
      }
      base::Copy(bytes.value, batch.Block(stripe, shard).data());
      report = {BlockState::kGood, {}, checksum};
    }
  }
}

}  // namespace weft::segment
