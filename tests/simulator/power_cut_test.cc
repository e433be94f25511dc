#include <fnmatch.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <iostream>
#include <set>

#include "io/path.h"
#include "tests/simulator/scenarios.h"

namespace weft::simulator {
namespace {

class EveryStep : public testing::TestWithParam<std::string> {};

TEST_P(EveryStep, MayBeTheLastAndSoMayOneOfTheNextCommand) {
  const size_t steps = CrashAtEveryStep(MakeScenario(GetParam(), 1, 2, WEFT_SANITIZED ? 1 : 2));
  std::cout << steps << " steps\n";
  EXPECT_GE(steps, 4U);
}

INSTANTIATE_TEST_SUITE_P(Crash, EveryStep, testing::ValuesIn(ScenarioNames()),
                         [](const auto& scenario) { return scenario.param; });

// One purpose for which the engine syncs.
struct SyncSite {
  const char* name;
  const char* scenario;  // Where its absence shows.
  StepKind kind;
  const char* path;         // A shell pattern.
  const char* last_rename;  // The same, for what was last renamed on that device.
};

// A sync belongs to the first that it matches.
constexpr auto kSyncSites = std::to_array<SyncSite>({
    {"shard", "put", StepKind::kSyncFile, "*/segments/*", "*"},
    {"names_of_shards", "put", StepKind::kSyncDirectory, "*/segments", "*/segments/*"},
    {"names_of_a_killed_run", "replace_dead", StepKind::kSyncDirectory, "*/segments", "*"},
    {"record", "log", StepKind::kSyncFile, "*/log-*", "*"},
    {"table", "put", StepKind::kSyncFile, "*/table-*", "*"},
    {"root", "put", StepKind::kSyncFile, "*/root-*", "*"},
    {"name_of_root", "put", StepKind::kSyncDirectory, "*/catalog", "*/root-*"},
    {"names_of_tables", "put", StepKind::kSyncDirectory, "*/tables", "*"},
    {"name_of_pending_root", "put_and_lose_a_root", StepKind::kSyncDirectory, "*/catalog", "*"},
    {"second_label", "init", StepKind::kSyncFile, "*/catalog/label.partial", "*"},
    {"first_label", "init", StepKind::kSyncFile, "*/label.partial", "*"},
    {"names_on_a_new_disk", "init", StepKind::kSyncDirectory, "/mnt/*/disk", "*"},
    {"name_of_a_new_disk", "init", StepKind::kSyncDirectory, "/mnt*", "*"},
    {"pool_file", "add_disk", StepKind::kSyncFile, "/home/*", "*"},
    {"name_of_pool_file", "add_disk", StepKind::kSyncDirectory, "/home", "*"},
    {"loose_shard", "mend", StepKind::kSyncFile, "/out/shards/*", "*"},
    {"names_of_loose_shards", "split", StepKind::kSyncDirectory, "/out/shards", "*"},
    {"destination", "get_file", StepKind::kSyncFile, "/out/*", "*"},
    {"name_of_destination", "join", StepKind::kSyncDirectory, "/out*", "*"},
    {"destination_tree", "get_tree", StepKind::kSyncAll, "/out/*", "*"},
});

// Tells which site each sync belongs to.
class SiteFinder {
 public:
  const SyncSite* Take(const Step& step) {
    std::string& last_rename = last_renames_[step.device];
    if (step.kind == StepKind::kRename) last_rename = step.path;
    const auto* site = std::find_if(kSyncSites.begin(), kSyncSites.end(), [&](const SyncSite& one) {
      return one.kind == step.kind && fnmatch(one.path, step.path.c_str(), 0) == 0 &&
             fnmatch(one.last_rename, last_rename.c_str(), 0) == 0;
    });
    if (step.syncs()) last_rename.clear();
    return site == kSyncSites.end() ? nullptr : site;
  }

 private:
  std::map<DeviceIndex, std::string> last_renames_;
};

TEST(SyncSites, CoverEverySyncOfEveryCommand) {
  for (const std::string& name : ScenarioNames()) {
    Scenario scenario = MakeScenario(name, 1, 2, 1);
    SiteFinder finder;
    Execute(scenario.world, scenario.command, [&](const Step& step) {
      EXPECT_TRUE(finder.Take(step) != nullptr || !step.syncs()) << name << ": " << step.path;
      return Verdict{};
    });
  }
}

constexpr bool kRunsControl = !WEFT_SANITIZED;

class WithoutOneSync : public testing::TestWithParam<size_t> {};

TEST_P(WithoutOneSync, TheSimulatorFindsALoss) {
  const SyncSite& site = kSyncSites.at(GetParam());
  for (uint64_t seed = 0; seed < 20; ++seed) {
    Scenario scenario = MakeScenario(site.scenario, seed, 2, 1);
    scenario.world.is_skipped = [&site, finder = SiteFinder()](const Step& step) mutable {
      return finder.Take(step) == &site;
    };
    try {
      CrashAtEveryStep(std::move(scenario));
    } catch (const Violation& violation) {
      std::cout << violation.what() << "\n";
      // With the sync, the same run is sound.
      if (kRunsControl) CrashAtEveryStep(MakeScenario(site.scenario, seed, 2, 1));
      return;
    }
  }
  FAIL() << "nothing shows that this sync is needed";
}

INSTANTIATE_TEST_SUITE_P(Crash, WithoutOneSync, testing::Range(size_t{0}, kSyncSites.size()),
                         [](const auto& site) { return kSyncSites.at(site.param).name; });

}  // namespace
}  // namespace weft::simulator
