#include <algorithm>
#include <array>
#include <memory>
#include <set>

#include "cli/codes/commands.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/supervisor.h"
#include "cli/text.h"
#include "cli/units.h"
#include "weft/codec.h"
#include "weft/codes/durability.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

struct PlanArguments {
  std::optional<std::string> pool;
  std::optional<int> disks;
  std::optional<Size> size;
  std::optional<std::string> sizes;
  std::string afr = "2%";
  Rate rebuild_rate{uint64_t{150} << 20};
  int replace_hours = 0;
  std::optional<int> k;
  std::optional<int> m;
  bool json = false;
};

struct PlanGeometry {
  size_t k;
  size_t m;

  bool operator==(const PlanGeometry&) const = default;
  // By rising parity, and the widest first.
  bool operator<(const PlanGeometry& other) const {
    return m != other.m ? m < other.m : k > other.k;
  }
};

struct PlannedDisks {
  std::vector<uint64_t> bytes;
  std::optional<PlanGeometry> current;
};

struct PlanChoice {
  PlanGeometry geometry;
  uint64_t usable_bytes;
  double rebuild_seconds;
  double annual_loss;
};

// The plan is for the pool once it is whole, so a disk of unknown size counts as the smallest.
PlannedDisks DisksOfPool(const std::string& pool_file) {
  const PoolStatus status = Pool(pool_file, WarningsOnly()).Status();
  std::vector<uint64_t> bytes;
  std::vector<DiskStatus> unmeasured;
  for (const DiskStatus& disk : status.disks) {
    if (disk.id.empty()) continue;
    if (disk.state == DiskState::kMissing || disk.state == DiskState::kForeign ||
        disk.state == DiskState::kFailing) {
      unmeasured.push_back(disk);
    } else {
      bytes.push_back(disk.used_bytes + disk.free_bytes);
    }
  }
  if (status.state == PoolState::kUnavailable || bytes.empty()) {
    throw Error(ErrorCode::kUnavailable,
                fmt::format("{0}: too few disks are present; see 'weft status {0}'", pool_file));
  }
  const uint64_t smallest = *std::min_element(bytes.begin(), bytes.end());
  for (const DiskStatus& disk : unmeasured) {
    Warn(fmt::format("{} is {}; planning as if it held {}", disk.path, Name(disk.state),
                     FormatSize(smallest)));
    bytes.push_back(smallest);
  }
  if (status.state != PoolState::kHealthy) {
    Warn(fmt::format(
        "the pool is {}, and these chances hold only for a healthy one; see 'weft status {}'",
        Name(status.state), pool_file));
  }
  return {bytes, PlanGeometry{static_cast<size_t>(status.k), static_cast<size_t>(status.m)}};
}

PlannedDisks DisksOfSizes(std::string_view list) {
  PlannedDisks disks;
  for (const std::string_view text : Split(list, ",")) {
    disks.bytes.push_back(ParseSize(text).value_or(0));
    if (disks.bytes.back() == 0)
      UsageError(fmt::format("--sizes: '{}' is not a size such as 8TB", text));
  }
  if (disks.bytes.size() >= 2 && disks.bytes.size() <= kMaxDisks) return disks;
  UsageError(
      fmt::format("--sizes: a pool has from 2 to {} disks, not {}", kMaxDisks, disks.bytes.size()));
}

PlannedDisks DisksToPlan(const PlanArguments& arguments) {
  if (arguments.sizes) {
    if (arguments.pool || arguments.disks || arguments.size)
      UsageError("give --sizes without POOL, --disks and --size");
    return DisksOfSizes(*arguments.sizes);
  }
  if (arguments.pool) {
    if (arguments.disks || arguments.size) UsageError("give POOL, or --disks and --size, not both");
    return DisksOfPool(*arguments.pool);
  }
  if (!arguments.disks || !arguments.size) {
    UsageError("plan needs a POOL, or --disks N and --size SIZE; see 'weft plan --help'");
  }
  const auto count = static_cast<size_t>(*arguments.disks);
  if (count < 2 || count > kMaxDisks) {
    UsageError(fmt::format("--disks: a pool has from 2 to {} disks, not {}", kMaxDisks, count));
  }
  if (arguments.size->bytes == 0) UsageError("--size: a disk's size must be above zero");
  return {std::vector<uint64_t>(count, arguments.size->bytes), std::nullopt};
}

// Past 32 data shards there is little space left to gain, and a rebuild reads ever more. More
// parity than data makes sense only as a mirror of two or three disks.
std::set<PlanGeometry> SensibleGeometries(const std::vector<uint64_t>& disk_bytes) {
  const size_t disks = disk_bytes.size();
  const size_t most_parity = disks > 16 ? 6 : 4;
  std::set<PlanGeometry> geometries;
  for (size_t m = 1; m <= most_parity && m < disks; ++m) {
    std::vector<size_t> limits = codes::RoomierKs(disk_bytes, std::min<size_t>(32, disks - m), m);
    limits.insert(limits.end(), {32, 16, 8, 4});
    for (const size_t limit : limits) {
      const size_t k = std::min(limit, disks - m);
      if (k != 0 && (k >= m || disks == 3)) geometries.insert({k, m});
    }
  }
  return geometries;
}

std::optional<PlanGeometry> AskedGeometry(const PlanArguments& arguments, size_t disks) {
  if (!arguments.k && !arguments.m) return std::nullopt;
  if (!arguments.k || !arguments.m) UsageError("give both -k and -m, or neither");
  const PlanGeometry asked{static_cast<size_t>(*arguments.k), static_cast<size_t>(*arguments.m)};
  const size_t widest = std::min<size_t>(disks, kMaxShards);
  if (asked.k < 1 || asked.m < 1 || asked.k + asked.m > widest) {
    UsageError(
        fmt::format("{}+{} is not possible on {} disks: k and m are at least 1, and k+m is "
                    "at most {}",
                    asked.k, asked.m, disks, widest));
  }
  return asked;
}

// The pool is full, and every failure takes as long to repair as that of its fullest disk.
PlanChoice Assess(PlanGeometry geometry, const std::vector<uint64_t>& disk_bytes, double afr,
                  const PlanArguments& arguments) {
  const uint64_t usable_bytes = codes::UsableBytes(disk_bytes, geometry.k, geometry.m);
  const uint64_t fullest_bytes =
      std::min(*std::max_element(disk_bytes.begin(), disk_bytes.end()), usable_bytes / geometry.k);
  const double rebuild_seconds = static_cast<double>(fullest_bytes) /
                                 static_cast<double>(arguments.rebuild_rate.bytes_per_second);
  const codes::FailureModel model{disk_bytes.size(), afr,
                                  rebuild_seconds + 3600.0 * arguments.replace_hours};
  return {geometry, usable_bytes, rebuild_seconds, codes::AnnualLossProbability(model, geometry.m)};
}

struct Plan {
  PlannedDisks disks;
  double raw_bytes = 0;
  double afr = 0;
  std::vector<PlanChoice> choices;

  double Efficiency(const PlanChoice& choice) const {
    return raw_bytes == 0 ? 0 : static_cast<double>(choice.usable_bytes) / raw_bytes;
  }
};

Plan MakePlan(const PlanArguments& arguments) {
  const double afr = ParseProbability(arguments.afr).value_or(1);
  if (afr >= 1) {
    UsageError(
        fmt::format("--afr: '{}' is not a rate below 100%, such as 2% or 0.02", arguments.afr));
  }
  Plan plan{.disks = DisksToPlan(arguments), .afr = afr};
  const std::vector<uint64_t>& disk_bytes = plan.disks.bytes;
  for (const uint64_t bytes : disk_bytes) plan.raw_bytes += static_cast<double>(bytes);
  std::set<PlanGeometry> geometries = SensibleGeometries(disk_bytes);
  for (const auto& extra : {plan.disks.current, AskedGeometry(arguments, disk_bytes.size())}) {
    if (extra) geometries.insert(*extra);
  }
  for (const PlanGeometry geometry : geometries) {
    plan.choices.push_back(Assess(geometry, disk_bytes, afr, arguments));
  }
  return plan;
}

Json PlanJson(const Plan& plan, const PlanArguments& arguments) {
  Json choices = Json::array();
  for (const PlanChoice& choice : plan.choices) {
    choices.push_back({{"k", choice.geometry.k},
                       {"m", choice.geometry.m},
                       {"usable_bytes", choice.usable_bytes},
                       {"efficiency", plan.Efficiency(choice)},
                       {"rebuild_seconds", choice.rebuild_seconds},
                       {"annual_loss_probability", choice.annual_loss},
                       {"current", choice.geometry == plan.disks.current}});
  }
  return {{"disk_bytes", plan.disks.bytes},
          {"afr", plan.afr},
          {"rebuild_bytes_per_second", arguments.rebuild_rate.bytes_per_second},
          {"replace_hours", arguments.replace_hours},
          {"choices", choices}};
}

void PrintPlan(const Plan& plan, const PlanArguments& arguments) {
  const std::vector<uint64_t>& disk_bytes = plan.disks.bytes;
  const auto [least, most] = std::minmax_element(disk_bytes.begin(), disk_bytes.end());
  std::string sizes = FormatSize(*least);
  if (sizes != FormatSize(*most)) sizes += " to " + FormatSize(*most);
  Print("{} disks of {}; {:.4g}% fail a year; replaced {}, rebuilt at {}/s\n\n", disk_bytes.size(),
        sizes, 100 * plan.afr,
        arguments.replace_hours == 0 ? "at once" : fmt::format("in {} h", arguments.replace_hours),
        FormatSize(arguments.rebuild_rate.bytes_per_second));
  std::vector<std::vector<std::string>> rows = {
      {"k+m", "Usable", "Of raw", "Extra disks", "Rebuild", "Loss a year"}};
  for (const PlanChoice& choice : plan.choices) {
    const auto [k, m] = choice.geometry;
    rows.push_back({fmt::format("{}+{}", k, m), FormatSize(choice.usable_bytes),
                    fmt::format("{:.0f}%", 100 * plan.Efficiency(choice)),
                    std::to_string(disk_bytes.size() - k - m),
                    FormatDuration(choice.rebuild_seconds),
                    fmt::format("{:.1e}", choice.annual_loss),
                    choice.geometry == plan.disks.current ? "(current)" : ""});
  }
  PrintTable("lrrrrrl", rows);
  Print(
      "\nThe chance of loss counts independent disk failures only. Bad sectors, bad\n"
      "batches, fire and mistakes come on top.\n");
}

ExitCode RunPlan(const PlanArguments& arguments) {
  const Plan plan = MakePlan(arguments);
  if (arguments.json) {
    PrintJson(PlanJson(plan, arguments));
  } else {
    PrintPlan(plan, arguments);
  }
  return ExitCode::kDone;
}

}  // namespace

Command PlanCommand() {
  auto arguments = std::make_shared<PlanArguments>();
  return {
      .name = "plan",
      .summary = "Compare the space and the chance of loss of k+m choices",
      .details =
          "For each sensible k+m: the usable space, the time to rebuild one disk of the full pool, "
          "and the chance that more than m disks are down at once within a year. Disks are taken "
          "to fail independently, at a constant rate. Extra disks are those beyond k+m: they hold "
          "data too, and with that many missing, new files still get full protection.",
      .examples = {"weft plan --disks 8 --size 16T",
                   "weft plan --disks 12 --size 20TB --afr 4% --replace-hours 72",
                   "weft plan --sizes 4TB,8TB,8TB,12TB,16TB,16TB", "weft plan pool.toml"},
      .parameters = {{"[POOL]", &arguments->pool, "A pool file, to plan for its disks"},
                     {"--disks N", &arguments->disks, "How many disks"},
                     {"--size SIZE", &arguments->size,
                      "The size of each; 16T is 16 TiB, and 16TB is as sold"},
                     {"--sizes LIST", &arguments->sizes,
                      "The sizes of unequal disks, such as 4TB,8TB,8TB"},
                     {"--afr P", &arguments->afr,
                      "The chance that a disk fails in a year (default 2%)"},
                     {"--rebuild-rate RATE", &arguments->rebuild_rate,
                      "How fast a new disk is filled (default 150M)"},
                     {"--replace-hours H", &arguments->replace_hours,
                      "From a failure to the start of its rebuild (default 0)"},
                     {"-k K", &arguments->k, "With -m, one more choice to list"},
                     {"-m M", &arguments->m, "Its parity shards"},
                     {"--json", &arguments->json, "Print JSON"}},
      .run = [arguments] { return RunPlan(*arguments); }};
}

}  // namespace weft::cli
