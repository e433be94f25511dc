// The replica's end of a run.

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "pool/commit/reaper.h"
#include "pool/state/health.h"
#include "replica/digest.h"
#include "replica/operations.h"
#include "replica/tree_builder.h"
#include "volume/revert.h"
#include "volume/snapshots.h"

namespace weft::replica {
namespace {

// A source that has been silent for so long loses the turn, though nobody waits for it.
constexpr io::Duration kLongSilence = std::chrono::seconds(2);

// For saving what has come, once the caller has asked to stop.
constexpr io::Duration kSavingTime = std::chrono::seconds(10);

class Receiver {
 public:
  Receiver(Context& context, const std::string& pool_file, Link& link, const message::Offer& offer)
      : context_(context),
        pool_file_(pool_file),
        link_(link),
        offer_(offer),
        writer_(context, pool::Pin(context, pool_file), "receive") {}

  void Run() {
    CheckSource();
    link_.Send(Standing());
    try {
      while (Answer(link_.Next())) {
      }
    } catch (const Error&) {
      writer_.SaveFailures();
      throw;
    }
    writer_.SaveFailures();
  }

 private:
  catalog::SnapshotRecord Newest() {
    return writer_.catalog().snapshots().Newest().value_or(catalog::SnapshotRecord());
  }

  void CheckSource() {
    const catalog::Root& root = writer_.root();
    const auto refuse = [&](std::string_view why) {
      return Error(ErrorCode::kRefused, fmt::format("{} {}", pool_file_, why));
    };
    if (root.pool == offer_.pool) throw refuse("is the pool itself");
    if (root.is_replica()) {
      if (root.family() == offer_.family) return;
      throw refuse(
          fmt::format("is a replica of another pool, {}", catalog::ToString(root.family())));
    }
    if (root.snapshots == 0 && writer_.tree().IsEmpty(catalog::kRootInode)) return;
    if (root.family() != offer_.family)
      throw refuse("is not empty and is no replica; the first run needs an empty pool");
    throw refuse(fmt::format(
        "has diverged: it {}, and may have changes of its own; replicate to an empty pool",
        root.replication ? "was promoted" : "is the original and no replica"));
  }

  message::Standing Standing() {
    const catalog::Root& root = writer_.root();
    const catalog::SnapshotRecord newest = Newest();
    message::Standing standing{root.pool,
                               root.encryption.has_value(),
                               pool::Assess(writer_).state == PoolState::kDamaged,
                               newest.id,
                               newest.name,
                               newest.predates_mend};
    if (root.replication && root.replication->progress)
      standing.progress = *root.replication->progress;
    return standing;
  }

  // Returns whether there is more.
  bool Answer(const Message& request) {
    if (const auto* goodbye = std::get_if<message::Goodbye>(&request)) {
      if (goodbye->gone != catalog::SnapshotId{}) GiveUp(goodbye->gone);
      return false;
    }
    if (std::holds_alternative<message::Abandon>(request)) return true;
    if (std::holds_alternative<message::AskDigest>(request)) {
      link_.Send(message::Digest{DigestChange(writer_.store(), {}, Newest().runs)});
      return true;
    }
    const auto* begin = std::get_if<message::Begin>(&request);
    if (begin == nullptr) throw Senseless("a message is out of place");
    Prepare(begin->progress);
    writer_.root().next_inode =
        std::max(writer_.root().next_inode, catalog::Serial(begin->next_inode));
    TreeBuilder builder(writer_);
    try {
      const std::optional<uint64_t> digest_change = Build(builder);
      builder.Rest();
      if (!digest_change) return true;
      if (DigestChange(writer_.store(), builder.base(), writer_.root().tree_stack.runs) !=
          digest_change) {
        throw TreeBuilder::Contradiction{"its digest is not that of the source"};
      }
    } catch (const TreeBuilder::Contradiction& contradiction) {
      GiveUp(begin->progress.target);
      throw Error(
          ErrorCode::kMalformed,
          fmt::format(
              "the copy of the snapshot {} was dropped, since {}; the next run starts it again",
              begin->name, contradiction.what));
    }
    builder.Resume();
    Name(*begin);
    link_.Send(message::Stored{});
    return true;
  }

  // Takes the turn, and has the present tree be what the changes start from.
  void Prepare(const catalog::ReplicaProgress& wanted) {
    writer_.BeginTurn();
    writer_.RequireQuorum();
    CheckSource();
    volume::RequireRoomForSnapshot(writer_.root());
    writer_.Prepare();
    if (!writer_.root().is_replica()) BecomeReplica();
    catalog::SnapshotRecord base = Newest();
    const std::optional<catalog::ReplicaProgress> had = writer_.root().replication->progress;
    const bool is_fresh = wanted.position == catalog::ReplicaPosition();
    if (wanted.base == catalog::SnapshotId{}) base = {};
    if (base.id != wanted.base || (!is_fresh && had != wanted) ||
        writer_.catalog().snapshots().Find(wanted.target)) {
      throw Error(ErrorCode::kRefused,
                  fmt::format("{} has changed since this run began; run it again", pool_file_));
    }
    if (!had || had->base != wanted.base || had->position != wanted.position) {
      volume::RevertTo(writer_, base);
      if (had) writer_.Commit();  // That frees the space first.
    }
    writer_.root().replication->progress = wanted;
  }

  void BecomeReplica() {
    if (writer_.root().orphans != 0) {
      pool::ReapAbandoned(writer_);
      writer_.Commit();
      CheckSource();
    }
    if (writer_.root().orphans != 0) {
      throw Error(ErrorCode::kRefused,
                  fmt::format("{} is not empty: another command is writing to it", pool_file_));
    }
    writer_.root().replication = {.family = offer_.family};
  }

  // Nothing if the source is silent. Whatever ends the stream, what came before it is kept.
  std::optional<Message> Listen(TreeBuilder& builder) {
    try {
      const auto& cancelled = context_.control().cancelled;
      if (cancelled && cancelled()) throw Error(ErrorCode::kCancelled, "cancelled");
      return link_.Poll();
    } catch (const Error&) {
      builder.Rest();
      throw;
    }
  }

  // Gives what the source says of the digest, or nothing if it abandons the snapshot.
  std::optional<uint64_t> Build(TreeBuilder& builder) {
    for (;; builder.Checkpoint()) {
      const std::optional<Message> message = Listen(builder);
      if (!message) {
        if (context_.files().Now() - link_.last_heard() >= kLongSilence) builder.Rest();
        context_.files().Poll({});
        continue;
      }
      if (const auto* end = std::get_if<message::End>(&*message)) return end->digest_change;
      if (std::holds_alternative<message::Abandon>(*message)) return std::nullopt;
      std::visit(
          [&](const auto& change) {
            if constexpr (requires { builder.Apply(change); }) {
              builder.Apply(change);
            } else {
              throw Senseless("a message is out of place");
            }
          },
          *message);
    }
  }

  // The next run must not go on from a tree that is wrong.
  void GiveUp(catalog::SnapshotId target) {
    writer_.AbandonTurn();
    writer_.BeginTurn();
    const std::optional<catalog::Replication>& now = writer_.root().replication;
    if (!now || !now->progress || now->progress->target != target) return;
    writer_.Prepare();
    volume::RevertTo(writer_, Newest());
    writer_.Commit();
    writer_.Finish();
  }

  // The source may have deleted a snapshot, and used its name again.
  void MakeWayFor(const std::string& name) {
    catalog::SnapshotTable& snapshots = writer_.catalog().snapshots();
    const std::optional<catalog::SnapshotRecord> older = snapshots.Find(name);
    if (!older) return;
    std::string other = name;
    for (int count = 1; snapshots.Find(other); ++count) {
      other = fmt::format("{}.{}", name.substr(0, kMaxNamePartBytes - 8), count);
    }
    context_.Warn(fmt::format("{} has an older snapshot named {}, which is {} from now on",
                              pool_file_, name, other));
    snapshots.Rename(*older, std::move(other));
  }

  // After a restore, the pool that was this one's replica is its source.
  void ForgetSourceAsReplica() {
    std::vector<catalog::SnapshotRecord> kept;
    writer_.catalog().snapshots().ForEach([&](catalog::SnapshotRecord record) {
      if (record.replicas.erase(offer_.pool) != 0) kept.push_back(std::move(record));
      return true;
    });
    for (const catalog::SnapshotRecord& record : kept) writer_.catalog().snapshots().Put(record);
  }

  void Name(const message::Begin& begin) {
    ForgetSourceAsReplica();
    MakeWayFor(begin.name);
    writer_.catalog().snapshots().Add(begin.name, {begin.created_seconds}, begin.named_by_time,
                                      begin.progress.target);
    writer_.root().replication.value().progress = {.base = begin.progress.target};
    writer_.Commit();
    writer_.WarnIfDoneWithout("received");
    writer_.EndTurn();
  }

  Context& context_;
  const std::string& pool_file_;
  Link& link_;
  message::Offer offer_;
  pool::PoolWriter writer_;
};

// The usual advice is for a pool that takes `rm`, and for a command with one key.
Error WithAdvice(const Error& error, const std::string& pool_file) {
  const std::string_view text = error.what();
  if (error.code() == ErrorCode::kNoKey) {
    return {error.code(), fmt::format("{}; give its key with --replica-key-file or "
                                      "--replica-key-command, or as key_file in its pool file",
                                      text.substr(0, text.find("; give")))};
  }
  if (error.code() != ErrorCode::kNoSpace) return error;
  return {error.code(),
          fmt::format("{} is full; delete some of its snapshots or add a disk, and run this again",
                      pool_file)};
}

}  // namespace

void Receive(Context& context, const std::string& pool_file, Channel& channel) {
  context.SetKeyUse(KeyUse::kRequiredOfSeveral);
  context.SetCancelGrace(kSavingTime);
  Link link(context, channel, Link::Role::kReceiver);
  try {
    Receiver(context, pool_file, link, link.Await<message::Offer>()).Run();
  } catch (const Error& error) {
    link.Fail(WithAdvice(error, pool_file));
    throw;
  }
}

}  // namespace weft::replica
