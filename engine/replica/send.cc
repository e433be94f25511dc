// The source's end of a run: which snapshots go, and which are kept for the next run.

#include <fmt/format.h>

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
    for (KeepSnapshots(true); const std::optional<SnapshotRecord> target = FindTarget(pool_);
         KeepSnapshots(true)) {
      SendSnapshot(*target);
      report.snapshots.push_back(target->name);
    }
    link_.Send(message::Goodbye{});
    link_.Flush();
    report.sent_bytes = link_.sent_bytes();
    return report;
  }

 private:
  // With no runs for an empty replica.
  SnapshotRecord FindBase(pool::OpenPool& pool) const {
    if (base_ == SnapshotId{}) return {};
    if (auto base = pool.catalog().snapshots().Find(base_)) return std::move(*base);
    throw Error(ErrorCode::kRefused,
                fmt::format("the replica has diverged: its newest snapshot, {}, is not in {}. To "
                            "go on from an older one that both "
                            "have, delete the newer ones on the replica with --force; or replicate "
                            "to an empty pool",
                            replica_.newest_name, pool_file_));
  }

  // Snapshots that are made during a run wait for the next.
  std::optional<SnapshotRecord> FindTarget(pool::OpenPool& pool) const {
    std::optional<SnapshotRecord> target;
    const auto take = [&](const SnapshotRecord& record) {
      if (record.generation <= last_generation_) target = record;
      return false;
    };
    pool.catalog().snapshots().ForEach(take, FindBase(pool).generation + 1);
    return target;
  }

  // Those whose mark for this replica is wrong, with the right one.
  std::vector<SnapshotRecord> Remarked(pool::OpenPool& pool, bool with_target) const {
    const std::optional<SnapshotRecord> target = with_target ? FindTarget(pool) : std::nullopt;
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
  void KeepSnapshots(bool with_target) {
    if (Remarked(pool_, with_target).empty()) return;
    const bool has_ids = pool_.root().format() == catalog::kFormat;
    pool_.Unpin();
    try {
      if (is_writable_)
        pool::RunWriter(context_, pool_file_, "replicate", [&](pool::PoolWriter& writer) {
          writer.Prepare();
          for (const SnapshotRecord& record : Remarked(writer, with_target))
            writer.catalog().snapshots().Put(record);
          writer.Commit();
          writer.Finish();
        });
    } catch (const Error& error) {
      if (!has_ids || error.code() == ErrorCode::kCancelled || error.code() == ErrorCode::kRefused)
        throw;
      is_writable_ = false;
      context_.Warn(fmt::format(
          "nothing keeps the snapshot that the next run starts from, so do not delete it: {}",
          error.what()));
    }
    pool_.Refresh();
  }

  // A mend of either catalog may have taken files out of one side's copy.
  bool BasesAgree(const SnapshotRecord& base) {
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

  void SendSnapshot(const SnapshotRecord& target) {
    SnapshotRecord base = FindBase(pool_);
    if (!BasesAgree(base)) base = {};
    catalog::ReplicaProgress progress{base.id, target.id};
    if (replica_.progress.base == base.id && replica_.progress.target == target.id)
      progress = replica_.progress;
    link_.Send(message::Begin{progress, target.name, target.created.seconds, target.named_by_time});
    link_.Flush();
    try {
      SendChanges(pool_, base, target, progress.position, link_);
    } catch (const Error& error) {
      if (error.code() == ErrorCode::kDataLoss) KeepSnapshots(false);  // It may have to be deleted.
      throw;
    }
    link_.Await<message::Stored>();
    base_ = target.id;
    replica_.newest_name = target.name;
  }

  Context& context_;
  const std::string& pool_file_;
  Link link_;
  pool::PoolReader pool_;
  uint64_t last_generation_;
  message::Standing replica_;  // As the run began.
  SnapshotId base_{};          // The replica's newest snapshot.
  bool is_writable_ = true;
};

}  // namespace

ReplicationReport Send(Context& context, const std::string& pool_file, Channel& channel) {
  context.SetKeyUse(KeyUse::kRequiredOfSeveral);
  return Sender(context, pool_file, channel).Run();
}

}  // namespace weft::replica
