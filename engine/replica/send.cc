// The source's end of a run: which snapshots go, and which are kept for the next run.

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "pool/commit/pool_writer.h"
#include "replica/digest.h"
#include "replica/operations.h"
#include "replica/send_changes.h"

namespace weft::replica {
namespace {

using catalog::SnapshotId;
using catalog::SnapshotRecord;

class Sender {
 public:
  Sender(Context& context, const std::string& pool_file, Channel& channel)
      : context_(context),
        pool_file_(pool_file),
        link_(context, channel, Link::Role::kSender),
        pool_(context, pool::PinCommitted(context, pool_file, pool::Await::kEnough)),
        last_generation_(pool_.root().newest_snapshot) {}

  ReplicationReport Run() {
    pool_.WarnOfAbsentDisks();
    link_.Send(message::Offer{pool_.root().pool, pool_.root().family()});
    replica_ = link_.Await<message::Standing>();
    base_ = replica_.newest;
    FindBase(pool_);
    if (last_generation_ == 0) {
      context_.Warn(fmt::format(
          "{} has no snapshot, and only snapshots are replicated; `weft snapshot create` makes one",
          pool_file_));
    } else if (pool_.root().encryption && !replica_.is_encrypted && base_ == SnapshotId{}) {
      context_.Warn("the pool is encrypted, and the replica is not");
    }
    ReplicationReport report;
    for (KeepSnapshots(); const std::optional<SnapshotRecord> target = FindTarget(pool_);
         KeepSnapshots()) {
      if (SendSnapshot(*target)) report.snapshots.push_back(target->name);
    }
    const bool is_gone = !pool_.catalog().snapshots().Find(replica_.progress.target);
    link_.Send(message::Goodbye{is_gone ? replica_.progress.target : SnapshotId{}});
    link_.Flush();
    report.sent_bytes = link_.sent_bytes();
    if (skipped_ != 0) {
      throw Error(
          ErrorCode::kDataLoss,
          fmt::format(
              "{} of {} snapshots could not be read, and the replica lacks them; see `weft scrub`",
              skipped_, skipped_ + report.snapshots.size()));
    }
    if (replica_.is_damaged) {
      throw Error(ErrorCode::kDataLoss,
                  "the replica is up to date, but has lost data, which its new snapshots may "
                  "share; `weft scrub` of it names the files");
    }
    return report;
  }

 private:
  // With no runs for an empty replica.
  SnapshotRecord FindBase(pool::OpenPool& pool) const {
    if (base_ == SnapshotId{}) return {};
    if (auto base = pool.catalog().snapshots().Find(base_)) return std::move(*base);
    throw Error(ErrorCode::kRefused,
                fmt::format("the replica has diverged: its newest snapshot, {}, is not in {}. "
                            "Replicate to an empty pool; or, if you can do "
                            "without the replica's newer snapshots, delete those with --force",
                            replica_.newest_name, pool_file_));
  }

  // Snapshots that are made during a run wait for the next.
  std::optional<SnapshotRecord> FindTarget(pool::OpenPool& pool) const {
    std::optional<SnapshotRecord> target;
    const auto take = [&](const SnapshotRecord& record) {
      if (record.generation <= last_generation_) target = record;
      return false;
    };
    pool.catalog().snapshots().ForEach(take,
                                       std::max(FindBase(pool).generation, last_skipped_) + 1);
    return target;
  }

  // Those whose mark for this replica is wrong, with the right one.
  std::vector<SnapshotRecord> Remarked(pool::OpenPool& pool) const {
    const std::optional<SnapshotRecord> target = FindTarget(pool);
    const uint64_t base = FindBase(pool).generation;
    std::vector<SnapshotRecord> records;
    pool.catalog().snapshots().ForEach([&](SnapshotRecord record) {
      const bool is_needed =
          record.generation == base || (target && record.generation == target->generation);
      const bool was_needed = record.replicas.erase(replica_.pool) != 0;
      if (is_needed) record.replicas.insert(replica_.pool);
      if (is_needed != was_needed) records.push_back(std::move(record));
      return true;
    });
    return records;
  }

  // A pool that can no longer be written is the one that most needs to be copied, so it goes on.
  void KeepSnapshots() {
    if (Remarked(pool_).empty()) return;
    const bool has_ids = pool_.root().format() == catalog::kFormat;
    pool_.Unpin();
    try {
      if (is_writable_)
        pool::RunWriter(context_, pool_file_, "replicate", [&](pool::PoolWriter& writer) {
          writer.Prepare();
          for (const SnapshotRecord& record : Remarked(writer))
            writer.catalog().snapshots().Put(record);
          writer.Commit();
          writer.Finish();
        });
    } catch (const Error& error) {
      if (error.code() == ErrorCode::kCancelled || error.code() == ErrorCode::kRefused) throw;
      if (!has_ids) {
        throw Error(
            error.code(),
            fmt::format(
                "a pool of an earlier format has to be converted before it is replicated: {}",
                error.what()));
      }
      is_writable_ = false;
      context_.Warn(fmt::format(
          "nothing keeps the snapshot that the next run starts from, so do not delete it: {}",
          error.what()));
    }
    pool_.Refresh();
  }

  // A mend of either catalog may have taken files out of one side's copy.
  bool BasesAgree(const SnapshotRecord& base, const SnapshotRecord& target) {
    // A replica's mend makes inodes with numbers that its source gives to others.
    if (base.predates_mend && !target.predates_mend && pool_.root().replication) return false;
    if (!base.predates_mend && !replica_.newest_predates_mend) return true;
    if (base_ != replica_.newest) return true;  // This run has just compared them.
    link_.Send(message::AskDigest{});
    link_.Flush();
    const uint64_t own = DigestChange(pool_.store(), {}, base.runs);
    if (link_.Await<message::Digest>().digest == own) return true;
    context_.Warn(
        fmt::format("since a catalog was mended, the two copies of the snapshot {} differ; the "
                    "next is sent whole",
                    base.name));
    return false;
  }

  // One that cannot be read must not keep the later ones from the replica. Returns false for it.
  bool SendSnapshot(const SnapshotRecord& target) {
    SnapshotRecord base = FindBase(pool_);
    try {
      if (!BasesAgree(base, target)) base = {};
      const catalog::ReplicaProgress had = std::exchange(replica_.progress, {});
      const bool goes_on = had.base == base.id && had.target == target.id;
      SendChanges(pool_, base, target, goes_on ? had : catalog::ReplicaProgress{base.id, target.id},
                  link_, lost_);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::kDataLoss || link_.has_peer_failed()) throw;
      context_.Warn(fmt::format("the snapshot {} is left out: {}", target.name, error.what()));
      link_.Send(message::Abandon{});
      link_.Flush();
      last_skipped_ = target.generation;
      ++skipped_;
      return false;
    }
    link_.Await<message::Stored>();
    base_ = target.id;
    replica_.newest_name = target.name;
    return true;
  }

  Context& context_;
  const std::string& pool_file_;
  Link link_;
  pool::PoolReader pool_;
  uint64_t last_generation_;
  message::Standing replica_;  // As the run began.
  SnapshotId base_{};          // The replica's newest snapshot.
  bool is_writable_ = true;

  std::vector<segment::Extent> lost_;
  uint64_t last_skipped_ = 0;  // Its generation.
  size_t skipped_ = 0;
};

}  // namespace

ReplicationReport Send(Context& context, const std::string& pool_file, Channel& channel) {
  context.SetKeyUse(KeyUse::kRequiredOfSeveral);
  return Sender(context, pool_file, channel).Run();
}

}  // namespace weft::replica
