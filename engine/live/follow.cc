#include "live/follow.h"

#include <utility>
#include <vector>

#include "live/nodes.h"
#include "pool/state/log_reader.h"

namespace weft::live {
namespace {

bool IsTrusted(Shared& shared, Trust trust, io::Duration now) {
  if (!shared.instant) return false;
  if (shared.phase != Phase::kNoTurn) return true;
  if (!shared.checked) return false;
  const io::Duration age = now - *shared.checked;
  if (age < trust.always) return true;
  if (shared.listening && shared.host.HeardCommit()) shared.heard = shared.Now();
  return shared.listening && shared.heard < *shared.checked && age < trust.if_quiet;
}

// A pin holds back the space of deleted files, so an open file keeps an older instant only if the
// latest no longer has it.
void ReviewOpenFile(Shared& shared, Lane& lane, const InstantRef& latest, NodeId node,
                    const OpenFile& file) {
  const auto now = Find(lane.latest, *latest, node, file.orphan.has_value());
  if (!now) {
    const Lock lock(shared.mutex);
    const auto entry = shared.open_files.find(node);
    if (entry == shared.open_files.end() || entry->second.fallback != file.fallback) return;
    shared.has_gone_files = entry->second.is_gone = true;
    return;
  }
  const auto before = Find(lane.older, *file.fallback, node, file.orphan.has_value());
  if (before && before->inode.content_id != now->inode.content_id && shared.options.on_changed) {
    shared.options.on_changed(node);
  }
  const Lock lock(shared.mutex);
  const auto entry = shared.open_files.find(node);
  if (entry == shared.open_files.end() || entry->second.fallback != file.fallback) return;
  entry->second.fallback = shared.serial == latest->serial ? nullptr : latest;
}

}  // namespace

void MoveTo(Shared& shared, Lane& lane, pool::Generation generation, Lock& lock) {
  const catalog::Root& root = generation.survey.root.value();
  const std::shared_ptr<const pool::FoundLog> log = generation.survey.log;
  const std::pair commit(root.commit, log ? log->content.end.number : 0);
  const bool is_news = std::exchange(shared.commit, commit) != commit;
  // Only weft 1.0 commits in format 1, where an inode's number is its place in the tables.
  if (is_news && root.format() == 1 && shared.serial != 0) shared.numbers.RenumberAll();
  const std::string absent = pool::DescribeAbsent(generation.survey);
  const bool disks_changed = std::exchange(shared.absent_disks, absent) != absent;
  if (is_news && root.format() == catalog::kFormat) {
    shared.has_news = true;
    shared.has_unswept = pool::HasUnsweptShards(generation.survey, root) ||
                         (log && !log->is_live && log->is_complete());
  }
  const catalog::Draft draft = pool::DurableDraft(generation.survey);
  InstantRef before = shared.Replace({std::make_shared<pool::Generation>(std::move(generation)),
                                      ++shared.serial, shared.numbers, draft});
  const InstantRef latest = shared.instant;
  shared.listening = false;
  std::vector<std::pair<NodeId, OpenFile>> doubtful;
  for (auto& [node, file] : shared.open_files) {
    if (is_news && file.opens != 0 && !file.fallback && !file.removed) file.fallback = before;
    if (file.fallback) doubtful.emplace_back(node, file);
  }
  lock.unlock();
  before.reset();
  if (disks_changed) pool::WarnOfAbsentDisks(lane.context, latest->survey(), latest->root());
  lane.latest.Show(*latest);
  for (const auto& [node, file] : std::exchange(doubtful, {})) {
    try {
      lane.older.Show(*file.fallback);
      ReviewOpenFile(shared, lane, latest, node, file);
    } catch (const Error& error) {
      lane.context.WarnOnce(error.what(), error.what());  // It keeps the instant that it has.
    }
  }
  lock.lock();
}

InstantRef Follow(Shared& shared, Lane& lane, Trust trust, Lock& lock) {
  const io::Duration asked = shared.Now();
  for (bool has_looked = false;;) {
    if (has_looked ? shared.instant != nullptr : IsTrusted(shared, trust, asked)) {
      return shared.instant;
    }
    InstantRef known = shared.instant;
    const uint64_t serial = shared.serial;
    bool listening = shared.listening;
    const io::Duration started = shared.Now();
    lock.unlock();
    std::optional<pool::Generation> newer;
    if (known) {
      lane.latest.Show(*known);
      listening =
          !known->root().log && (listening || shared.host.Listen(*lane.files, known->survey()));
    }
    if (!known || !pool::IsLogCurrent(*lane.files, known->survey()) ||
        !pool::IsCurrent(*lane.files, known->survey())) {
      newer = pool::Pin(lane.context, shared.pool_file, pool::Await::kEnough);
      pool::RequireRoot(newer->survey, shared.pool_id);
    }
    known.reset();
    lock.lock();
    // If another thread has moved on meanwhile, there is no telling who has seen more.
    has_looked = shared.serial == serial;
    if (has_looked) {
      shared.checked = std::max(shared.checked.value_or(started), started);
      shared.listening = listening;
      if (newer) MoveTo(shared, lane, std::move(*newer), lock);
    } else if (newer) {
      lock.unlock();
      newer.reset();
      lock.lock();
    }
  }
}

InstantRef Follow(Shared& shared, Lane& lane, Trust trust) {
  Lock lock(shared.mutex);
  shared.NoteUse();
  return Follow(shared, lane, trust, lock);
}

}  // namespace weft::live
