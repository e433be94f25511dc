#include "transfer/put_session.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

namespace weft::transfer {
namespace {

pool::PoolWriter OpenForPut(Context& context, const std::string& pool_file, bool dry_run) {
  if (dry_run) return {context, pool::Pin(context, pool_file), "put"};
  return {context, pool_file, "put"};
}

// Erases the orphans of a put that has failed. It does not heed the caller's wish to stop, which
// may be why, but it does not take long either: what it leaves goes with later commits.
void EraseOrphansOf(catalog::JobId job, bool resumable_too, Context& failed,
                    const std::string& pool_file) {
  io::FileSystem& files = failed.files();
  const io::Duration deadline = files.Now() + std::chrono::seconds(10);
  Context context(files,
                  {.cancelled = [&files, deadline] { return files.Now() > deadline; },
                   .key = failed.control().key},
                  failed.limits());
  try {
    pool::PoolWriter writer(context, pool_file, "put");
    std::vector<InodeId> orphans;
    writer.catalog().editor().tree().ForEachOrphan([&](const catalog::Orphan& orphan) {
      if (orphan.owner == job && (resumable_too || orphan.resume_key.empty())) {
        orphans.push_back(orphan.inode);
      }
      return true;
    });
    if (orphans.empty()) return;
    volume::TreeWriter tree_writer(writer);
    for (const InodeId orphan : orphans) tree_writer.Edit().Discard(orphan);
    tree_writer.Finish();
  } catch (const Error&) {
    failed.Warn("the unfinished part takes space until `weft compact`");
  }
}

}  // namespace

TransferReport PutSession::Run(Context& context, const std::string& pool_file,
                               const PutOptions& options,
                               const std::function<void(PutSession&)>& work) {
  std::optional<PutSession> session(std::in_place, context, pool_file, options);
  const auto clean_up = [&](bool is_full) {
    if (session->committed_files_ != 0) {
      context.Warn(fmt::format("the first {} files are stored; --update goes on from there",
                               session->committed_files_));
    }
    const catalog::JobId job = session->writer_.job().id();
    const bool may_have_orphans = session->may_have_orphans_;
    session->tree_writer_.reset();
    session->writer_.SaveFailures();
    session.reset();
    if (may_have_orphans) EraseOrphansOf(job, is_full, context, pool_file);
  };
  try {
    work(*session);
    session->gather_ = {};
    TransferReport report = session->Finish();
    session->tree_writer_.reset();
    session->writer_.SaveFailures();
    return report;
  } catch (const Error& error) {
    // Half a file that did not fit would keep the pool full.
    clean_up(error.code() == ErrorCode::kNoSpace);
    throw;
  } catch (...) {
    clean_up(false);
    throw;
  }
}

PutSession::PutSession(Context& context, const std::string& pool_file, const PutOptions& options)
    : options_(options),
      writer_(OpenForPut(context, pool_file, options.dry_run)),
      tree_writer_(std::in_place, writer_, pool::PackOptions{options.degraded}) {}

void PutSession::Begin() {
  if (options_.dry_run) return writer_.WarnOfAbsentDisks();
  tree_writer_->packer();
}

void PutSession::Gather() {
  if (gather_) gather_();
  may_have_orphans_ = may_have_orphans_ || writer_.root().orphans != 0;
}

void PutSession::NoteCommit() {
  if (!tree_writer_->dirty()) committed_files_ = report_.files;
}

void PutSession::Step() {
  if (tree_writer_->reaper().done() && !tree_writer_->CheckpointIsDue()) return;
  Gather();
  if (tree_writer_->Checkpoint()) ++epoch_;
  NoteCommit();
}

void PutSession::Rest() {
  if (!writer_.has_turn()) return;
  Gather();
  tree_writer_->EndTurn();
  writer_.Unpin();
  context().files().Poll({});  // Starts the write that tells others so.
  NoteCommit();
}

void PutSession::Resume() {
  if (options_.dry_run || writer_.has_turn()) return;
  tree_writer_->Edit();
  ++epoch_;
}

pool::Packer& PutSession::PackerWithRoom() {
  if (!tree_writer_->packer().HasRoom() && !std::exchange(has_dropped_leftovers_, true) &&
      !tree_writer_->Resumable().empty()) {
    context().Warn("the pool is full, so what interrupted puts have left is dropped");
    Gather();
    tree_writer_->DropAbandoned();
    ++epoch_;
    NoteCommit();
  }
  return tree_writer_->packer();
}

void PutSession::Stored(std::string_view name, uint64_t bytes) {
  ++report_.files;
  report_.bytes += bytes;
  if (options_.on_action) options_.on_action(PutAction::kStore, name);
}

void PutSession::Removed(std::string_view name) {
  if (options_.on_action) options_.on_action(PutAction::kRemove, name);
}

void PutSession::Fail(std::string_view message) {
  ++report_.failures;
  context().Warn(fmt::format("{}; not stored", message));
}

TransferReport PutSession::Finish() {
  if (options_.dry_run) return report_;
  may_have_orphans_ = may_have_orphans_ || !tree_writer_->reaper().done();
  tree_writer_->Finish();
  report_.removed_files += tree_writer_->reaper().files();
  const segment::Geometry& geometry = writer_.root().geometry;
  const size_t surplus_disks =
      writer_.CountWritable() - std::min<size_t>(writer_.CountWritable(), geometry.k);
  const size_t tolerates =
      std::min<size_t>(tree_writer_->tolerates().value_or(geometry.m), surplus_disks);
  const std::string absent = pool::DescribeAbsent(writer_.survey());
  if (tolerates < geometry.m && !absent.empty()) {
    context().Warn(
        fmt::format("stored with less protection: {} of {} parities left; not "
                    "usable: {}. `weft rebuild` completes it",
                    tolerates, geometry.m, absent));
  } else if (tolerates < geometry.m) {
    context().Warn("some of it may be stored with less protection; see `weft status`");
  } else {
    writer_.WarnIfDoneWithout("stored");
  }
  return report_;
}

}  // namespace weft::transfer
