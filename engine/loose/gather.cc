#include "loose/gather.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "io/calls.h"
#include "io/path.h"

namespace weft::loose {
namespace {

struct Found {
  std::string path;
  segment::Header header;
  io::FileInfo info;
};

size_t DistinctShards(const std::vector<Found>& group) {
  std::set<segment::ShardIndex> shards;
  for (const Found& found : group) shards.insert(found.header.shard);
  return shards.size();
}

// Parity that a pool added later differs in m alone.
bool SameSegment(segment::Layout a, const segment::Layout& b) {
  a.m = b.m;
  a.first_m = b.first_m;
  return a == b;
}

// A directory stands for its shard files.
std::vector<std::string> ExpandDirectories(io::FileSystem& files,
                                           const std::vector<std::string>& paths,
                                           Gathered& gathered) {
  std::vector<std::string> expanded;
  for (const std::string& path : paths) {
    const auto names = io::ListNames(files, path);
    (names.ok() ? gathered.directories : expanded).push_back(path);
    for (const std::string& name : names.value) {
      if (name.ends_with(kLooseShardSuffix)) expanded.push_back(io::Join(path, name));
    }
  }
  return expanded;
}

std::vector<std::vector<Found>> Group(Context& context, const std::vector<std::string>& paths,
                                      Gathered& gathered) {
  std::vector<std::vector<Found>> groups;
  std::set<io::Identity> seen;
  for (const std::string& path : paths) {
    context.CheckCancelled();
    const auto info = context.files().Stat(path, io::Links::kFollow);
    if (info.ok() && !seen.insert(info.value.identity).second) continue;
    const auto header = segment::ReadHeader(context.files(), path);
    if (!info.ok() || !header.value) {
      if (header.status.absent()) gathered.absent.push_back(path);
      if (header.ok()) gathered.unknown.push_back(path);
      context.WarnOnce(path + " left out",
                       fmt::format("{}: {}; left out", path,
                                   header.ok() ? "not a weft shard" : header.status.Message()));
      continue;
    }
    auto group = std::ranges::find_if(groups, [&](const std::vector<Found>& other) {
      return SameSegment(other[0].header.layout, header.value->layout);
    });
    if (group == groups.end()) group = groups.emplace(groups.end());
    group->push_back({path, *header.value, info.value});
  }
  // One that can be joined comes before one that cannot.
  std::ranges::stable_sort(groups, std::greater<>(), [](const std::vector<Found>& group) {
    return std::pair(DistinctShards(group) >= group[0].header.layout.k, DistinctShards(group));
  });
  return groups;
}

}  // namespace

std::string LooseShardName(std::string_view file, segment::ShardIndex shard) {
  return fmt::format("{}.{:02}{}", file, shard, kLooseShardSuffix);
}

std::shared_ptr<segment::ShardSet> Gathered::Open() const {
  std::vector<segment::Source> sources;
  for (const std::vector<std::string>& paths : copies) {
    sources.push_back(paths.empty() ? segment::Source{} : segment::Source{paths[0], paths[0]});
  }
  auto shards = std::make_shared<segment::ShardSet>(layout, std::move(sources));
  for (segment::ShardIndex shard = 0; shard < copies.size(); ++shard) {
    for (size_t i = 1; i < copies[shard].size(); ++i) {
      shards->AddFallback(shard, {copies[shard][i], copies[shard][i]});
    }
  }
  return shards;
}

Gathered Gather(Context& context, const std::vector<std::string>& paths, bool any_count) {
  Gathered gathered;
  std::vector<std::vector<Found>> groups =
      Group(context, ExpandDirectories(context.files(), paths, gathered), gathered);
  if (groups.empty()) throw Error(ErrorCode::kNotFound, "none of these files is a weft shard");
  std::vector<Found>& chosen = groups[0];
  if (groups.size() > 1 && DistinctShards(groups[1]) >= groups[1][0].header.layout.k) {
    throw Error(ErrorCode::kRefused,
                fmt::format("{} and {} are shards of different files, and there are enough of "
                            "both; give the shards of one",
                            chosen[0].path, groups[1][0].path));
  }
  for (size_t i = 1; i < groups.size(); ++i) {
    for (const Found& found : groups[i]) {
      context.WarnOnce(found.path + " left out",
                       fmt::format("{}: a shard of another file; left out", found.path));
    }
  }

  segment::Layout& layout = gathered.layout = chosen[0].header.layout;
  for (const Found& found : chosen) {
    layout.m = std::max(layout.m, found.header.layout.m);
    layout.first_m = std::min(layout.first_m, found.header.layout.m);
  }
  gathered.name = ToString(layout.id);
  gathered.mode = chosen[0].info.attributes.mode & 0666;
  gathered.copies.resize(layout.shards());
  std::ranges::stable_sort(chosen, std::greater<>(),
                           [](const Found& found) { return found.info.size; });
  for (const Found& found : chosen) {
    std::vector<std::string>& copies = gathered.copies[found.header.shard];
    if (!copies.empty())
      context.WarnOnce(found.path + " left out",
                       fmt::format("{}: a duplicate of {}", found.path, copies[0]));
    copies.push_back(found.path);
    const std::string_view name = io::LastPart(found.path);
    const std::string suffix = LooseShardName("", found.header.shard);
    if (name.ends_with(suffix)) gathered.name = name.substr(0, name.size() - suffix.size());
  }
  const size_t count = DistinctShards(chosen);
  if (count < layout.k && !any_count) {
    throw Error(ErrorCode::kDataLoss,
                fmt::format("{}: only {} of its {} shards are here, and any {} are needed",
                            gathered.name, count, layout.shards(), layout.k));
  }
  return gathered;
}

}  // namespace weft::loose
