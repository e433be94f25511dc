#include "pool/disks/survey.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "io/calls.h"
#include "io/disk_watch.h"
#include "pool/disks/recognition.h"

namespace weft::pool {
namespace {

using catalog::Standing;

catalog::CommitRef Head(const Disk& disk) {
  return disk.history.roots.empty() ? catalog::CommitRef{} : disk.history.roots.back();
}

std::vector<std::string> DiskPaths(io::FileSystem& files, const PoolFile& file) {
  std::vector<std::string> paths;
  paths.reserve(file.disks.size());
  for (const std::string& written : file.disks) paths.push_back(DiskPath(files, file, written));
  return paths;
}

void MarkForeign(Disk& disk, std::string detail) {
  disk.state = DiskState::kForeign;
  disk.detail = std::move(detail);
}

// Of several directories with one label, the one with the highest root counts, and of equals the
// one where that member was last seen.
void FindMembers(Survey& survey) {
  const auto rank = [&](const Disk& disk) {
    const catalog::Member* member = survey.root->Find(disk.label->disk);
    return std::pair(Head(disk), member != nullptr && member->path == disk.path);
  };
  std::map<catalog::DiskId, Disk*> chosen;
  for (Disk& disk : survey.disks) {
    if (!IsLabelled(survey, disk)) continue;
    Disk*& best = chosen[disk.label->disk];
    if (best == nullptr || rank(disk) > rank(*best)) best = &disk;
  }
  for (Disk& disk : survey.disks) {
    if (!IsLabelled(survey, disk)) continue;
    const catalog::Member* member = survey.root->Find(disk.label->disk);
    const Disk* best = chosen[disk.label->disk];
    disk.standing = catalog::Judge(*survey.root, disk.label->disk, disk.history);
    if (member == nullptr) {
      MarkForeign(disk, "it has this pool's label, and is not one of its disks now");
    } else if (best != &disk) {
      MarkForeign(disk, fmt::format("it is the same disk as {}, or a copy of it", best->path));
    } else if (disk.standing == Standing::kUntraced) {
      MarkForeign(disk,
                  "it is an old copy of a disk, or has been written to apart from the others");
    } else {
      disk.number = member->number;
      disk.present = true;
    }
  }
}

// Gives each absent member a path to go by: where it was last seen, or else one that is left over.
void PlaceAbsentMembers(Survey& survey) {
  const auto place = [&](auto suits) {
    for (const catalog::Member& member : survey.root->members) {
      if (std::ranges::count(survey.disks, member.number, &Disk::number) != 0) continue;
      const auto disk = std::ranges::find_if(
          survey.disks, [&](const Disk& other) { return !other.number && suits(other, member); });
      if (disk != survey.disks.end()) disk->number = member.number;
    }
  };
  place([](const Disk& disk, const catalog::Member& member) { return disk.path == member.path; });
  place([](const Disk& disk, const catalog::Member&) { return !disk.label; });
  place([](const Disk&, const catalog::Member&) { return true; });
  for (const catalog::Member& member : survey.root->members) {
    if (std::ranges::count(survey.disks, member.number, &Disk::number) != 0) continue;
    survey.disks.push_back({.path = member.path,
                            .listed = false,
                            .number = member.number,
                            .detail = "it is not in the pool file"});
  }
}

void NoteDeniedRoots(io::FileSystem& files, const std::vector<Disk*>& disks) {
  for (Disk* disk : disks) {
    if (disk->history.roots.empty()) continue;
    const io::Status status = files.Open(disk->RootPath(Head(*disk)), {}).status;
    if (!status.denied()) continue;
    disk->catalog_status = status;
    disk->detail = "its catalog: " + status.Message();
  }
}

void RefuseFork(const Survey& survey) {
  std::string sides[2];
  for (const Disk& disk : survey.disks) {
    if (!IsLabelled(survey, disk)) continue;
    if (disk.standing != Standing::kForked && disk.standing != Standing::kCurrent) continue;
    std::string& side = sides[disk.standing == Standing::kForked ? 1 : 0];
    side += (side.empty() ? "" : ", ") + disk.path;
  }
  if (sides[1].empty()) return;
  throw Error(ErrorCode::kFork,
              fmt::format("the pool has forked: one history is on {}, and another on {}. Nothing "
                          "was changed; `weft assemble` makes a pool file for each side",
                          sides[0], sides[1]));
}

bool CouldHeal(const Survey& survey) {
  const catalog::Root& root = survey.root.value();
  size_t absent = 0;
  bool holds_shards = false;
  for (const catalog::Member& member : root.members) {
    const auto disk = std::ranges::find(survey.disks, member.number, &Disk::number);
    if (disk != survey.disks.end() && disk->writable()) continue;
    ++absent;
    holds_shards = holds_shards || member.used_bytes != 0;
  }
  return holds_shards && absent <= root.geometry.m &&
         root.members.size() - absent >= root.geometry.shards();
}

}  // namespace

bool IsLabelled(const Survey& survey, const Disk& disk) {
  return disk.label && disk.label->pool == survey.file.id;
}

bool IsFallback(const Survey& survey, const Disk& disk) {
  return IsLabelled(survey, disk) && !disk.present;
}

Survey ProbeAll(io::FileSystem& files, PoolFile file) {
  Survey survey{std::move(file)};
  for (Disk& probed : ProbeDisks(files, DiskPaths(files, survey.file))) {
    Disk& disk = survey.disks.emplace_back(std::move(probed));
    if (disk.label && !IsLabelled(survey, disk)) {
      MarkForeign(disk, "it belongs to pool " + catalog::ToString(disk.label->pool));
    }
  }
  return survey;
}

std::optional<catalog::Root> ReadRoot(io::FileSystem& files, const Survey& survey,
                                      catalog::CommitRef commit) {
  std::optional<catalog::Root> root;
  io::WithRisingPatience(files, [&] {
    bool late = false;
    for (const Disk& disk : survey.disks) {
      // Once a root is final on some disk, its pending copies are as good.
      const bool final = std::ranges::binary_search(disk.history.roots, commit);
      if (!final && std::ranges::count(disk.history.pending, commit) == 0) continue;
      const std::string path =
          final ? disk.RootPath(commit) : io::PartialPath(disk.RootPath(commit));
      const auto bytes = io::ReadFile(files, path, catalog::kMaxRootFileBytes);
      root = catalog::DecodeRoot(bytes.value, path);
      if (root && root->pool == survey.file.id && root->commit == commit) return true;
      root.reset();
      late = late || bytes.status.code == io::kLate;
    }
    return !late;
  });
  return root;
}

void Elect(io::FileSystem& files, Survey& survey) {
  std::vector<Disk*> labelled;
  for (Disk& disk : survey.disks) {
    if (IsLabelled(survey, disk)) labelled.push_back(&disk);
  }
  ReadHistories(files, labelled);
  std::vector<catalog::History> histories;
  for (Disk& disk : survey.disks) {
    if (!IsLabelled(survey, disk)) continue;
    histories.push_back(disk.history);
    disk.state = DiskState::kFailing;
    disk.detail = disk.catalog_status.ok() ? "no root of the catalog can be read"
                                           : "its catalog: " + disk.catalog_status.Message();
  }
  for (const catalog::CommitRef commit : catalog::Candidates(histories)) {
    survey.root = ReadRoot(files, survey, commit);
    if (survey.root) break;
  }
  if (!survey.root) return NoteDeniedRoots(files, labelled);
  FindMembers(survey);
  RefuseFork(survey);
  RecogniseUnlabelled(files, survey);
  PlaceAbsentMembers(survey);
}

bool HasQuorum(const Survey& survey, const catalog::Root& root) {
  std::vector<Standing> standings;
  for (const Disk& disk : survey.disks) {
    if (disk.present && disk.catalog_status.ok()) standings.push_back(disk.standing);
  }
  return catalog::IsQuorum(standings, root.members.size());
}

bool HasEnoughAnswers(const Survey& survey) {
  const auto late = [](const Disk& disk) { return disk.unanswered().code == io::kLate; };
  if (std::ranges::none_of(survey.disks, late)) return true;
  if (!survey.root) return false;
  const size_t members = survey.root->members.size();
  const auto absent =
      members - static_cast<size_t>(std::ranges::count_if(survey.disks, &Disk::writable));
  return absent <= survey.root->geometry.m && !catalog::IsMajority(absent, members);
}

std::string DescribeAbsent(const Survey& survey) {
  std::string text;
  for (const Disk& disk : survey.disks) {
    if (disk.writable() || (survey.root && !disk.number)) continue;
    text += fmt::format("{}{} ({})", text.empty() ? "" : ", ", disk.path, disk.detail);
  }
  return text;
}

std::string AdviceOnAbsent(const Survey& survey) {
  const auto any_has = [&](auto is_it) {
    return std::ranges::any_of(survey.disks, [&](const Disk& disk) {
      return is_it(disk.write_failure) || is_it(disk.catalog_status) || is_it(disk.label_status);
    });
  };
  if (any_has([](io::Status status) { return status.code == io::kNoInodes; })) {
    return "Remove some files there to free inodes, and run this again";
  }
  if (any_has([](io::Status status) { return status.full(); })) {
    return "Free some space there, and run this again";
  }
  if (any_has([](io::Status status) { return status.denied(); })) {
    return "Check the permissions and the owners of the disks' files";
  }
  if (!survey.root) return "Reconnect them; if they have moved, use `weft assemble`";
  if (std::ranges::count_if(survey.disks, &Disk::present) < survey.root->geometry.k) {
    return "Reconnect disks if you can; `weft get --salvage` reads what is left";
  }
  if (any_has([](io::Status status) { return status.code == EROFS; })) {
    return "Check the permissions and the mounts";
  }
  std::string advice =
      "Reconnect what is missing and check the pool file, or run `weft rebuild POOL --replace OLD "
      "NEW` if a disk is gone";
  if (CouldHeal(survey))
    advice += "; `weft rebuild POOL --heal` protects the data without a new disk";
  return advice;
}

}  // namespace weft::pool
