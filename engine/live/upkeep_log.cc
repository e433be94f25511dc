// How a mount's upkeep answers a sync: with a record of the log where it can, and else with a
// commit.
#include "live/upkeep.h"

namespace weft::live {

// Opening the log takes a commit, and so does closing it. So one sync alone does not, and
// neither does one with more bytes than a record takes.
void Upkeep::Sync() {
  if (AppendToLog()) return;
  Lock lock(shared_.mutex);
  const bool is_small = shared_.uncommitted_bytes <= context_.limits().log_bytes / 2;
  lock.unlock();
  wants_log_ = wants_log_ || (is_small && std::exchange(has_synced_, true));
  Commit();
}

bool Upkeep::AppendToLog() {
  if (log_.max_record_bytes() == 0) return false;
  const io::Duration start = shared_.Now();
  Lock editing(shared_.edit_mutex);
  Lock lock(shared_.mutex);
  Editor& editor = *shared_.editor;
  std::optional<catalog::LoggedBytes> data = editor.intake.TakeUnlogged();
  if (!data) return false;
  const catalog::Draft draft = shared_.instant->draft;
  const uint64_t changes = shared_.sealed_changes = shared_.changes;
  const size_t syncs = std::exchange(shared_.syncs, 0);
  catalog::LogRecord record{.files = draft.files,
                            .stored_bytes = draft.stored_bytes,
                            .next_inode = draft.next_inode,
                            .orphans = draft.orphans,
                            .usage = std::exchange(editor.unlogged_usage, {}),
                            .data = std::move(*data)};
  lock.unlock();
  editing.unlock();
  record.changes = draft.changes.open.Since(logged_);
  const bool is_durable = log_.Append(std::move(record));
  lock.lock();
  if (!is_durable) {
    shared_.batch_is_full = true;  // A long write may put the commit off.
    return false;
  }
  logged_ = draft.changes.open;
  logged_next_inode_ = draft.next_inode;
  has_logged_ = true;
  shared_.committed_changes = changes;
  expected_syncs_ = syncs + shared_.syncs;
  last_commit_ = shared_.Now();
  commit_time_ = last_commit_ - start;
  lock.unlock();
  shared_.host.NoteProgress();
  return true;
}

}  // namespace weft::live
