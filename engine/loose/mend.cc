#include <fmt/format.h>

#include <algorithm>

#include "io/calls.h"
#include "io/path.h"
#include "loose/gather.h"
#include "loose/loose_shards.h"
#include "segment/repair.h"

namespace weft::loose {
namespace {

bool IsNamedAsShard(std::string_view path, const Gathered& gathered, segment::ShardIndex shard) {
  return io::LastPart(path) == LooseShardName(gathered.name, shard);
}

// A directory that is listed or holds shards: as a rule, one stick or one cloud.
struct Place {
  std::string directory;
  std::string real;
  size_t shards = 0;
};

Place& PlaceOf(io::FileSystem& files, std::vector<Place>& places, const std::string& directory) {
  const std::string real = io::Resolve(files, directory);
  const auto place = std::ranges::find(places, real, &Place::real);
  return place != places.end() ? *place : places.emplace_back(Place{directory, real});
}

std::vector<Place> PlacesOf(io::FileSystem& files, const Gathered& gathered) {
  std::vector<Place> places;
  for (const std::vector<std::string>& copies : gathered.copies) {
    if (!copies.empty()) ++PlaceOf(files, places, io::Parent(copies[0])).shards;
  }
  for (const std::string& directory : gathered.directories) PlaceOf(files, places, directory);
  return places;
}

// Where each shard that has no file should go: to a listed path with its name, to another listed
// path where no file is, or else to the place that has fewest. An unlisted file is never
// overwritten.
std::vector<segment::ShardOutput> PlaceMissing(io::FileSystem& files, Gathered gathered) {
  std::vector<segment::ShardOutput> targets;
  for (segment::ShardIndex shard = 0; shard < gathered.copies.size(); ++shard) {
    if (!gathered.copies[shard].empty()) continue;
    segment::ShardOutput& target =
        targets.emplace_back(segment::ShardOutput{shard, "", io::Existing::kKeep, gathered.mode});
    for (auto* paths : {&gathered.absent, &gathered.unknown}) {
      const auto named = std::ranges::find_if(
          *paths, [&](const std::string& path) { return IsNamedAsShard(path, gathered, shard); });
      if (named == paths->end() || !target.path.empty()) continue;
      target.path = *named;
      if (paths == &gathered.unknown) target.existing = io::Existing::kReplace;
      paths->erase(named);
    }
  }
  // A pattern that the shell could not match arrives as it was typed, and offers its directory.
  const auto is_pattern = [](const std::string& path) {
    return path.find_first_of("*?") != path.npos;
  };
  // Among directories, a path that is absent is most likely a stick that is not plugged in.
  std::erase_if(gathered.absent, [&](const std::string& path) {
    return is_pattern(path) ? !files.Stat(io::Parent(path), io::Links::kFollow).ok()
                            : !gathered.directories.empty() && !path.ends_with(kLooseShardSuffix);
  });
  std::vector<Place> places = PlacesOf(files, gathered);
  auto unused = gathered.absent.begin();
  for (segment::ShardOutput& target : targets) {
    const std::string name = LooseShardName(gathered.name, target.shard);
    if (target.path.empty() && unused != gathered.absent.end()) {
      target.path = is_pattern(*unused) ? io::Join(io::Parent(*unused), name) : *unused;
      ++unused;
    }
    if (!target.path.empty()) ++PlaceOf(files, places, io::Parent(target.path)).shards;
  }
  for (segment::ShardOutput& target : targets) {
    if (!target.path.empty()) continue;
    Place& emptiest = *std::ranges::min_element(places, {}, &Place::shards);
    target.path = io::Join(emptiest.directory, LooseShardName(gathered.name, target.shard));
    ++emptiest.shards;
  }
  return targets;
}

// Shards that were spread over several places are only as safe as those are apart.
void WarnOfCrowding(Context& context, const Gathered& gathered,
                    const std::vector<segment::ShardOutput>& targets) {
  std::vector<Place> places = PlacesOf(context.files(), gathered);
  if (places.size() < 2) return;
  for (const segment::ShardOutput& target : targets) {
    if (PlaceOf(context.files(), places, io::Parent(target.path)).shards++ == 0) continue;
    context.Warn(
        fmt::format("{} goes beside another shard, so one failure can take both; move it "
                    "to a place of its own",
                    target.path));
  }
}

// A shard that was not listed is not missing if it lies under its own name beside another.
Gathered GatherWithSiblings(Context& context, std::vector<std::string> paths) {
  Gathered gathered = Gather(context, paths, false);
  const size_t listed = paths.size();
  for (const Place& place : PlacesOf(context.files(), gathered)) {
    for (segment::ShardIndex shard = 0; shard < gathered.copies.size(); ++shard) {
      if (!gathered.copies[shard].empty()) continue;
      const std::string path = io::Join(place.directory, LooseShardName(gathered.name, shard));
      const auto header = segment::ReadHeader(context.files(), path).value;
      if (header && header->layout.id == gathered.layout.id) paths.push_back(path);
    }
  }
  return paths.size() == listed ? gathered : Gather(context, paths, false);
}

// Checks and repairs the first copy of each shard, and writes the `missing` ones.
void MendFirstCopies(Context& context, const Gathered& gathered,
                     std::vector<segment::ShardOutput> missing, MaintenanceReport& report) {
  const segment::Layout& layout = gathered.layout;
  const segment::RepairHandlers handlers{[&](const segment::ShardOutput& target) {
    context.Warn(fmt::format("cannot write {}: {}", target.path, target.status.Message()));
  }};
  context.Begin("checking", layout.length);
  segment::RepairResult checked =
      std::move(segment::Repair(context, {{gathered.Open(), {}, true}}, handlers)[0]);
  std::vector<segment::ShardOutput> targets = std::move(missing);
  for (const segment::ShardOutput& target : targets) {
    io::EnsureDirectory(context.files(), io::Parent(target.path));
    checked.faults.push_back({target.shard,
                              segment::FaultKind::kAbsent,
                              {0, layout.shard_bytes()},
                              "the shard file is missing"});
  }
  for (const segment::ShardFault& fault : checked.faults) {
    if (fault.repairable &&
        std::ranges::count(targets, fault.shard, &segment::ShardOutput::shard) == 0) {
      targets.push_back({fault.shard, io::Resolve(context.files(), gathered.copies[fault.shard][0]),
                         io::Existing::kReplace, gathered.mode});
    }
  }
  if (!targets.empty()) {
    context.Begin("mending", layout.length);
    targets =
        segment::Repair(context, {{gathered.Open(), std::move(targets)}}, handlers)[0].targets;
  }

  for (const segment::ShardFault& fault : checked.faults) {
    const auto target = std::ranges::find(targets, fault.shard, &segment::ShardOutput::shard);
    const bool repaired = fault.repairable && target != targets.end() && target->status.ok();
    const std::vector<std::string>& copies = gathered.copies[fault.shard];
    segment::AddFault(report, {"", copies.empty() ? target->path : copies[0], fault.range,
                               fault.cause, repaired});
  }
  if (!checked.lost.empty()) report.losses = {{gathered.name, std::move(checked.lost)}};
}

}  // namespace

MaintenanceReport Mend(Context& context, const std::vector<std::string>& shards) {
  Gathered gathered = GatherWithSiblings(context, shards);
  context.LimitReads();
  MaintenanceReport report;
  std::vector<segment::ShardOutput> missing = PlaceMissing(context.files(), gathered);
  WarnOfCrowding(context, gathered, missing);
  MendFirstCopies(context, gathered, std::move(missing), report);
  // Each duplicate has its turn, while all else is sound.
  for (size_t copy = 1; report.repaired_count == report.fault_count; ++copy) {
    bool any = false;
    for (std::vector<std::string>& copies : gathered.copies) {
      if (copy >= copies.size()) continue;
      std::swap(copies[0], copies[copy]);
      any = true;
    }
    if (!any) break;
    MendFirstCopies(context, gathered, {}, report);
  }
  report.read_bytes = context.read_bytes();
  report.written_bytes = context.written_bytes();
  if (report.repaired_count != report.fault_count) report.state = PoolState::kDegraded;
  if (!report.losses.empty()) report.state = PoolState::kDamaged;
  return report;
}

}  // namespace weft::loose
