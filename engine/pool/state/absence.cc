#include "pool/state/absence.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "io/calls.h"
#include "io/path.h"

namespace weft::pool {
namespace {

// One bad sector is for a scrub to mend, so either label will do.
io::Status ReadFromMedia(io::FileSystem& files, const std::string& disk) {
  io::Status status;
  for (const std::string_view name : kLabelFiles) {
    status =
        io::ReadFile(files, io::Join(disk, name), catalog::kMaxLabelFileBytes, io::Cache::kBypass)
            .status;
    if (status.ok() || status.denied()) return {};
  }
  return status;
}

io::Drive IdentifyDrivesOf(io::FileSystem& files, const std::string& disk) {
  io::Drive all;
  const auto add = [](std::string& list, const std::string& name) {
    list += (list.empty() || name.empty() ? "" : "+") + name;
  };
  for (const std::string& device : files.DevicesOf(disk).value) {
    const io::Drive drive = files.Identify(device);
    add(all.model, drive.model);
    add(all.serial, drive.serial);
  }
  return all;
}

}  // namespace

bool IsOut(const Disk& disk) {
  const auto is_excused = [](io::Status status) { return status.full() || status.denied(); };
  return disk.number && !disk.writable() && !is_excused(disk.write_failure) &&
         !is_excused(disk.catalog_status) && !is_excused(disk.label_status);
}

std::map<DiskNumber, io::Status> FindSickDisks(io::FileSystem& files, const Survey& survey,
                                               const std::function<bool(const Disk&)>& is_suspect,
                                               AllReadOnly all_read_only) {
  std::set<std::string> suspects;
  std::vector<DiskNumber> numbers;
  std::vector<std::string> paths;
  for (const Disk& disk : survey.disks) {
    if (!disk.writable() || disk.label_lost) continue;
    numbers.push_back(disk.number.value());
    paths.push_back(disk.path);
    if (is_suspect(disk)) suspects.insert(disk.path);
  }
  const auto answers =
      io::AskEach(files, paths, [suspects](io::FileSystem& asked, const std::string& path) {
        const auto space = asked.SpaceOf(path);
        const io::Status status =
            space.ok() && suspects.contains(path) ? ReadFromMedia(asked, path) : space.status;
        return status.ok() && space.value.read_only ? io::Status{EROFS} : status;
      });
  std::map<DiskNumber, io::Status> sick;
  for (size_t i = 0; i < answers.size(); ++i) {
    const io::Status status = answers[i].ok() ? answers[i].value : answers[i].status;
    if (!status.ok()) sick.emplace(numbers[i], status);
  }
  if (sick.size() == answers.size() && all_read_only == AllReadOnly::kByChoice)
    std::erase_if(sick, [](const auto& one) { return one.second.code == EROFS; });
  return sick;
}

std::vector<io::Drive> IdentifyDrives(io::FileSystem& files,
                                      const std::vector<std::string>& disks) {
  std::vector<io::Drive> drives;
  for (auto& answer : io::AskEach(files, disks, &IdentifyDrivesOf))
    drives.push_back(std::move(answer.value));
  return drives;
}

HealDecision DecideHealing(const catalog::Root& root, const Survey& survey, int64_t now_seconds,
                           int64_t grace_seconds) {
  HealDecision decision;
  size_t out = 0;
  for (const catalog::Member& member : root.members) {
    const auto disk = std::ranges::find(survey.disks, member.number, &Disk::number);
    if (disk != survey.disks.end() && !IsOut(*disk)) continue;
    ++out;
    if (member.used_bytes == 0) continue;
    decision.verdict = HealVerdict::kWait;
    const int64_t absent_seconds = now_seconds - member.absent_since.value_or(now_seconds);
    if (std::max<int64_t>(absent_seconds, 0) >= grace_seconds) decision.disks.push_back(member.id);
  }
  if (decision.disks.empty()) return decision;
  const size_t members = root.members.size();
  const auto writable = static_cast<size_t>(std::ranges::count_if(survey.disks, &Disk::writable));
  const bool has_majority = catalog::IsMajority(writable, members) && HasQuorum(survey, root);
  decision.verdict = out > root.geometry.m               ? HealVerdict::kTooManyAbsent
                     : !has_majority                     ? HealVerdict::kNoMajority
                     : members <= root.geometry.shards() ? HealVerdict::kNoOtherDisk
                                                         : HealVerdict::kHeal;
  return decision;
}

std::string Explain(HealVerdict verdict, const catalog::Root& root, const Survey& survey) {
  const segment::Geometry& code = root.geometry;
  const std::string absent = DescribeAbsent(survey);
  if (verdict == HealVerdict::kTooManyAbsent) {
    return fmt::format(
        "more than {} of the disks are not usable, so weft does not heal: {}. "
        "Check the cables, the controller and the mounts",
        code.m, absent);
  }
  if (verdict == HealVerdict::kNoMajority) {
    return fmt::format("healing needs {} of the {} disks, and these are not usable: {}. {}",
                       root.members.size() / 2 + 1, root.members.size(), absent,
                       AdviceOnAbsent(survey));
  }
  return fmt::format(
      "{}+{} on {} disks has no other disk to heal into; not usable: {}. Replace it "
      "with `weft rebuild POOL --replace OLD NEW`",
      code.k, code.m, root.members.size(), absent);
}

}  // namespace weft::pool
