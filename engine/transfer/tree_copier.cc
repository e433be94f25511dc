#include "transfer/tree_copier.h"

#include <fmt/format.h>

#include "io/path.h"

namespace weft::transfer {
namespace {

// Stands for a file that a dry run would have stored.
constexpr InodeId kNotStored{0};

uint64_t FileBytes(const SourceItem& item) {
  return item.details.type == EntryType::kFile ? item.details.size : 0;
}

}  // namespace

TreeCopier::TreeCopier(PutSession& session, TargetTree& targets, const SourceFilter& filter)
    : session_(session),
      options_(session.options()),
      targets_(targets),
      filter_(filter),
      storer_(session, targets, check_, leftovers_,
              [this](const io::Details& source, InodeId stored) { Remember(source, stored); }) {}

void TreeCopier::Copy(const SourceItem& top, const Target& top_target) {
  SourceWalk walk(session_.context(), filter_, top);
  while (auto found = walk.Next()) {
    session_.Step();
    folders_.resize(found->depth);
    const Target target =
        folders_.empty() ? top_target
                         : Target{folders_.back(), io::Join(top_target.name, found->item.below)};
    if (!Admit(*found, target)) continue;
    try {
      if (found->item.is_directory()) {
        CopyDirectory(walk, *found, target);
      } else {
        CopyOther(std::move(found->item), target);
      }
    } catch (const NameConflict& conflict) {
      session_.Fail(conflict.what());
    }
  }
  storer_.Drain();
}

bool TreeCopier::Admit(const SourceWalk::Found& found, const Target& target) {
  const std::string& path = found.item.path;
  if (found.excluded) return false;
  if (!found.status.ok()) {
    session_.Fail(found.status.ToError(path).what());
  } else if (!found.skipped_as.empty()) {
    session_.context().Warn(fmt::format("{}: skipped, as it is {}", path, found.skipped_as));
  } else if (target.name.size() > kMaxNameBytes ||
             io::LastPart(target.name).size() > kMaxNamePartBytes) {
    session_.Fail(fmt::format("{}: a name has at most {} bytes, and {} between two slashes", path,
                              kMaxNameBytes, kMaxNamePartBytes));
  } else {
    return true;
  }
  return false;
}

void TreeCopier::CopyDirectory(SourceWalk& walk, const SourceWalk::Found& found,
                               const Target& target) {
  const SourceItem& item = found.item;
  NameList names;
  io::Status listed;
  if (!found.beyond_the_limit) listed = names.Read(session_.context().files(), item.path);
  if (!listed.ok()) session_.Fail(listed.ToError(item.path).what());
  auto metadata = ReadMetadata(session_, item);
  if (!metadata) return;

  // An empty source is what a file system that is not mounted looks like.
  const bool is_empty_top = found.depth == 0 && names.size() == 0 && listed.ok();
  if (options_.mirror && is_empty_top) {
    session_.context().Warn(fmt::format("{} is empty, so nothing is removed", item.path));
  }
  const bool prunes = options_.mirror && listed.ok() && !found.beyond_the_limit && !is_empty_top;
  const bool replaces =
      prunes && (found.depth == 0 || !filter_.exclusions.Match(item.below, false));
  const auto stored = targets_.Find(target);
  if (stored && !stored->is_directory()) {
    if (!replaces) {
      throw NameConflict(target.name, stored->type, EntryType::kDirectory, !options_.mirror);
    }
    if (options_.dry_run) targets_.Remove(target, *stored);
  }
  const FolderRef folder = folders_.emplace_back(
      std::make_shared<Folder>(Folder{target.folder, target.name, std::move(*metadata), replaces}));
  if (!options_.dry_run) targets_.Establish(*folder);
  if (prunes && stored) mirror_.Prune(folder, item.below, names);
  walk.Enter(item, std::move(names));
}

// Throws NameConflict for a directory that has to stay.
void TreeCopier::CheckReplaceable(const SourceItem& item, const Target& target) {
  const auto stored = targets_.Find(target);
  if (!stored || !stored->is_directory()) return;
  if (!options_.mirror || mirror_.Protects(target, item.below)) {
    throw NameConflict(target.name, stored->type, item.details.type, !options_.mirror);
  }
  if (options_.dry_run) targets_.Remove(target, *stored);
}

void TreeCopier::CopyOther(SourceItem item, const Target& target) {
  CheckReplaceable(item, target);
  if (LinkToEarlier(item, target) || KeepUnchanged(item, target)) {
    leftovers_.Drop(target.name);
    return Pass(item);
  }
  if (options_.dry_run) {
    Remember(item.details, kNotStored);
    session_.Stored(target.name, FileBytes(item));
    Pass(item);
  } else if (item.details.type == EntryType::kFile) {
    storer_.Store(std::move(item), target);
  } else if (const auto metadata = ReadMetadata(session_, item)) {
    Remember(item.details, targets_.Create(target, *metadata));
    session_.Stored(target.name, 0);
  }
}

void TreeCopier::Pass(const SourceItem& item) { session_.context().Advance(FileBytes(item)); }

void TreeCopier::Remember(const io::Details& source, InodeId stored) {
  if (source.links < 2) return;
  links_[source.identity.device].Set(source.identity.inode, static_cast<uint64_t>(stored));
}

bool TreeCopier::LinkToEarlier(const SourceItem& item, const Target& target) {
  const io::Details& source = item.details;
  if (source.links < 2) return false;
  if (storer_.IsBusyWith(source.identity)) storer_.Drain();
  const auto number = links_[source.identity.device].Find(source.identity.inode);
  if (!number) return false;
  const InodeId earlier{*number};
  if (earlier != kNotStored) {
    // Either side may have changed since.
    const auto inode = session_.tree().Find(earlier);
    if (!inode || inode->links == 0 || inode->type != source.type ||
        (source.type == EntryType::kFile && inode->size != source.size) ||
        (inode->mtime != source.attributes.mtime && !options_.dry_run)) {
      return false;
    }
    const auto stored = targets_.Find(target);
    if (stored && stored->id == earlier) {
      ++session_.report().unchanged_files;
      return true;
    }
  }
  if (!options_.dry_run) targets_.Link(target, earlier);
  session_.Stored(target.name, 0);
  return true;
}

// Its other names must not change, nor come to stand for another file of the source.
bool TreeCopier::MayKeep(const Inode& stored, const Metadata& metadata) {
  return stored.links == 1 ||
         (!claimed_.Has(static_cast<uint64_t>(stored.id)) && !targets_.Differs(stored, metadata));
}

// Returns whether the name is dealt with, if only by a failure.
bool TreeCopier::KeepUnchanged(SourceItem& item, const Target& target) {
  if (!options_.update && !options_.checksum) return false;
  const auto is_alike = [&](const std::optional<Inode>& stored) {
    const bool is_file = item.details.type == EntryType::kFile;
    return stored && stored->type == item.details.type &&
           (!is_file || stored->size == item.details.size) &&
           (options_.checksum || stored->mtime == item.details.attributes.mtime);
  };
  if (!is_alike(targets_.Find(target))) return false;
  io::FileRef file;
  if (options_.checksum && item.details.type == EntryType::kFile) {
    file = OpenSource(session_, item, io::Cache::kUse);
    if (!file) return true;
  }
  const auto metadata = ReadMetadata(session_, item, file.get());
  if (!metadata) return true;
  std::optional<Inode> stored = targets_.Find(target);
  if (!is_alike(stored) || stored->target != metadata->inode.target ||
      stored->device != metadata->inode.device || !MayKeep(*stored, *metadata)) {
    return false;
  }
  // The source may be the only whole copy there is.
  const uint64_t epoch = session_.epoch();
  if (!check_.IsSound(*stored)) return false;
  if (file) {
    const auto checked = session_.tree().Find(stored->id);
    if (!checked || !check_.HasSameBytes(*checked, file)) return false;
  }
  if (session_.epoch() != epoch) {
    const Inode checked = *std::exchange(stored, targets_.Find(target));
    if (!stored || stored->id != checked.id || stored->content_id != checked.content_id ||
        !MayKeep(*stored, *metadata)) {
      return false;
    }
  }
  if (stored->links > 1) claimed_.Add(static_cast<uint64_t>(stored->id));
  if (!options_.dry_run) targets_.Update(*stored, *metadata);
  Remember(item.details, stored->id);
  ++session_.report().unchanged_files;
  return true;
}

}  // namespace weft::transfer
