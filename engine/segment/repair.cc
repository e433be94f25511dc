#include "segment/repair.h"

#include <algorithm>
#include <deque>
#include <list>
#include <utility>

#include "segment/ranges.h"
#include "segment/stripe_reader.h"

namespace weft::segment {
namespace {

// Takes the stripes of one segment in order, and gives them to the writer.
class SegmentRepair {
 public:
  SegmentRepair(Context& context, ShardWriter& writer, const RepairHandlers& handlers,
                RepairJob job)
      : context_(context),
        writer_(writer),
        handlers_(handlers),
        job_(std::move(job)),
        shards_(*job_.shards),
        layout_(shards_.layout()),
        checksums_(layout_.shards()),
        wanted_(layout_.shards(), job_.thorough ? 1 : 0) {
    for (const ShardOutput& target : job_.targets) wanted_[target.shard] = 1;
    writer_.Begin(layout_, job_.targets);
  }

  void Take(ReadResult read) {
    const Batch& batch = read.batch;
    const Codec codec = context_.CodecFor(layout_.k, layout_.m);
    checksums_.Resize(batch.end_stripe);
    context_.WorkersFor(layout_.m).ForEach(batch.stripes(), [&](size_t row) {
      const uint64_t stripe = batch.first_stripe + row;
      if (read.complete[row] != 0 && !TakeCopied(read, stripe)) MakeParity(codec, read, stripe);
    });
    for (uint64_t stripe = batch.first_stripe; stripe < batch.end_stripe; ++stripe) {
      if (read.Complete(stripe) != 0) {
        CheckParity(read, stripe);
      } else {
        CarryOver(read, stripe);
      }
    }
    if (result_.lost.empty() && !read.lost.empty() && handlers_.on_loss) handlers_.on_loss(layout_);
    for (const ByteRange& range : read.lost) AppendRange(result_.lost, range);
    writer_.Write(batch);
    context_.Advance(read.job.range.length);
    if (handlers_.on_progress) handlers_.on_progress();
  }

  bool Reads(const ShardSet& shards) const { return &shards == &shards_; }

  RepairResult Finish() {
    for (ShardIndex shard = 0; shard < layout_.shards(); ++shard) {
      if (job_.thorough && shards_.Open(context_, shard)) CheckEnds(shard);
      // With no stripe to put in it, a file would only look like protection.
      if (lost_stripes_ != 0 && lost_stripes_ == layout_.stripes())
        writer_.Cancel(layout_.id, shard);
    }
    writer_.End(layout_, checksums_);
    result_.faults = shards_.TakeFaults();
    return std::move(result_);
  }

 private:
  bool TakeCopied(ReadResult& read, uint64_t stripe) {
    const std::optional<uint64_t> checksum = read.CopiedChecksum(stripe);
    if (!checksum) return false;
    checksums_.Stripe(stripe) = *checksum;
    for (const ShardIndex shard : read.job.copied) {
      checksums_.Blocks(stripe)[shard] = read.Reports(stripe)[shard].checksum;
    }
    return true;
  }

  void MakeParity(const Codec& codec, ReadResult& read, uint64_t stripe) {
    auto blocks = read.batch.Blocks(stripe);
    std::vector<uint8_t> present(layout_.shards(), 0);
    const std::span<uint64_t> sums = checksums_.Blocks(stripe);
    for (ShardIndex shard = 0; shard < layout_.shards(); ++shard) {
      present[shard] = shard < layout_.k;
      if (shard < layout_.k) {
        sums[shard] = read.Reports(stripe)[shard].checksum;
      } else if (wanted_[shard] == 0) {
        blocks[shard] = nullptr;
      }
    }
    codec.Reconstruct(std::span(blocks).first(layout_.shards()), present,
                      layout_.BlockBytes(stripe));
    for (ShardIndex shard = layout_.k; shard < layout_.shards(); ++shard) {
      if (wanted_[shard] != 0) sums[shard] = ChecksumOf(read.batch, stripe, shard);
    }
    checksums_.Stripe(stripe) = StripeChecksum(sums.first(layout_.k));
  }

  // Parity that was wrong before it was hashed has a good checksum.
  void CheckParity(ReadResult& read, uint64_t stripe) {
    for (ShardIndex shard = layout_.k; shard < layout_.shards(); ++shard) {
      const BlockReport& report = read.Reports(stripe)[shard];
      if (wanted_[shard] != 0 && report.state == BlockState::kGood &&
          report.checksum != checksums_.Blocks(stripe)[shard]) {
        shards_.Record({shard, FaultKind::kWrong, layout_.Blocks(stripe, stripe + 1),
                        "the parity does not match the data"});
      }
    }
  }

  // Keeps what there is of a lost stripe: a disk that returns may yet complete it.
  void CarryOver(ReadResult& read, uint64_t stripe) {
    ++lost_stripes_;
    for (ShardIndex shard = 0; shard < layout_.shards(); ++shard) {
      const BlockReport& report = read.Reports(stripe)[shard];
      const ShardFile& file = shards_[shard];
      const bool unreachable = !file.status().ok() && !file.status().absent();
      if (unreachable || report.state == BlockState::kUnreadable) writer_.Cancel(layout_.id, shard);
      if (!report.was_read()) std::ranges::fill(read.batch.Block(stripe, shard), 0);
      checksums_.Blocks(stripe)[shard] =
          report.state == BlockState::kGood
              ? report.checksum
              : file.Entry(End::kHead, stripe).value_or(TableEntry{}).block;
    }
    std::vector<uint64_t> claims = shards_.StripeChecksums(stripe);
    std::erase(claims, 0);
    const auto commonest = std::ranges::max_element(
        claims, {}, [&](uint64_t claim) { return std::ranges::count(claims, claim); });
    if (commonest != claims.end()) checksums_.Stripe(stripe) = *commonest;
  }

  void CheckEnds(ShardIndex shard) {
    ShardFile& file = shards_[shard];
    for (const End end : {End::kHead, End::kTail}) {
      const ByteRange range = end == End::kHead ? layout_.Head() : layout_.Tail();
      const io::Status status = context_.Wait(file.StartEnd(context_, layout_, end));
      if (!status.ok()) {
        shards_.Record(
            {shard, FaultKind::kUnreadable, range, status.Message(), true, status.unanswered()});
      } else if (const auto wrong =
                     Difference(checksums_.Encode(layout_, shard, end)->bytes(), file.Bytes(end))) {
        shards_.Record({shard,
                        FaultKind::kWrong,
                        {range.offset + wrong->offset, wrong->length},
                        "wrong header, checksums or padding"});
      }
    }
    const auto info = context_.files().Stat(*file.file());
    if (info.ok() && info.value.size > layout_.shard_bytes()) {
      shards_.Record({shard,
                      FaultKind::kWrong,
                      {layout_.shard_bytes(), info.value.size - layout_.shard_bytes()},
                      "the file is too long"});
    }
  }

  Context& context_;
  ShardWriter& writer_;
  const RepairHandlers& handlers_;
  RepairJob job_;
  ShardSet& shards_;
  const Layout& layout_;
  ChecksumTable checksums_;
  std::vector<uint8_t> wanted_;  // By shard: its true bytes are needed.
  uint64_t lost_stripes_ = 0;
  RepairResult result_;
};

// Keeps the reader busy with the jobs that are to come. Those of one wave take turns.
class ReadAhead {
 public:
  ReadAhead(Context& context, const JobSource& source, size_t window_bytes)
      : context_(context), source_(source), reader_(context, window_bytes) {}

  std::vector<RepairJob> NextWave() {
    Fill();
    if (started_.empty()) return {};
    std::vector<RepairJob> wave = std::move(started_.front());
    started_.pop_front();
    return wave;
  }

  ReadResult NextBatch() {
    Fill();
    return reader_.Pop();
  }

 private:
  void Fill() {
    while (!reader_.full() && (!reading_.empty() || StartWave())) {
      ReadJob next = std::move(reading_.front());
      reading_.pop_front();
      ShardSet& shards = *next.shards;
      const Layout& layout = shards.layout();
      if (next.range.end() < layout.length) {
        next.range = JobRange(layout, next.range.end());
        reader_.Push(next);
      }
      if (next.range.end() < layout.length) {
        reading_.push_back(std::move(next));
        continue;
      }
      // Asked for now, the tails follow the last blocks with no seek and no wait.
      for (ShardIndex shard = 0; next.scope == Scope::kEverything && shard < layout.shards();
           ++shard) {
        if (shards.Open(context_, shard)) shards[shard].StartEnd(context_, layout, End::kTail);
      }
    }
  }

  bool StartWave() {
    std::vector<RepairJob> wave = ended_ ? std::vector<RepairJob>() : source_();
    ended_ = wave.empty();
    for (const RepairJob& job : wave) {
      ReadJob& read = reading_.emplace_back(
          ReadJob{job.shards, {}, job.thorough ? Scope::kEverything : Scope::kStripes});
      if (!job.copy || job.thorough || job.targets.empty()) continue;
      read.scope = Scope::kCopied;
      for (const ShardOutput& target : job.targets) read.copied.push_back(target.shard);
    }
    if (!ended_) started_.push_back(std::move(wave));
    return !ended_;
  }

  Context& context_;
  const JobSource& source_;
  StripeReader reader_;
  std::deque<std::vector<RepairJob>> started_;
  std::deque<ReadJob> reading_;  // Each with the range that it read last.
  bool ended_ = false;
};

}  // namespace

std::vector<RepairResult> RepairFrom(Context& context, const JobSource& source,
                                     const RepairHandlers& handlers, size_t window_bytes) {
  ReadAhead reader(context, source, window_bytes);
  ShardWriter writer(context, Syncing::kDoubling, handlers.on_failure, window_bytes);
  std::vector<RepairResult> results;
  for (std::vector<RepairJob> wave; !(wave = reader.NextWave()).empty();) {
    std::list<SegmentRepair> repairs;
    uint64_t unread_bytes = 0;
    for (RepairJob& job : wave) {
      unread_bytes += job.shards->layout().length;
      repairs.emplace_back(context, writer, handlers, std::move(job));
    }
    while (unread_bytes != 0) {
      ReadResult read = reader.NextBatch();
      unread_bytes -= read.job.range.length;
      const auto repair = std::ranges::find_if(
          repairs, [&](const SegmentRepair& one) { return one.Reads(*read.job.shards); });
      repair->Take(std::move(read));
    }
    // In the order in which they began, which is the order in which the writer gives them back.
    for (SegmentRepair& repair : repairs) results.push_back(repair.Finish());
  }
  std::vector<Written> written = writer.Flush();
  for (size_t i = 0; i < results.size(); ++i) results[i].targets = std::move(written[i].targets);
  return results;
}

std::vector<RepairResult> Repair(Context& context, std::vector<RepairJob> jobs,
                                 const RepairHandlers& handlers) {
  size_t next = 0;
  const auto source = [&]() -> std::vector<RepairJob> {
    if (next == jobs.size()) return {};
    return {std::move(jobs[next++])};
  };
  return RepairFrom(context, source, handlers);
}

void AddFault(MaintenanceReport& report, Fault fault) {
  ++report.fault_count;
  if (fault.repaired) ++report.repaired_count;
  if (report.faults.size() < kMaxReportedFaults) report.faults.push_back(std::move(fault));
}

}  // namespace weft::segment
