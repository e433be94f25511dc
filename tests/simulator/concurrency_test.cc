// Two programs on one pool. One runs from start to end inside a step of the other, at every step.
#include <gtest/gtest.h>

#include "tests/simulator/scenarios.h"

namespace weft::simulator {
namespace {

class BesideAWriter : public testing::TestWithParam<std::string> {};

TEST_P(BesideAWriter, AReaderIsExactWheneverItStarts) {
  Scenario scenario = MakeScenario(GetParam(), 1, 2, 2);
  const Outcome outcome = Execute(scenario.world, scenario.command, [&](const Step& step) {
    if (step.changes()) {
      EXPECT_NO_THROW(scenario.world.Check()) << Name(step.kind) << " " << step.path;
    }
    return Verdict{};
  });
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
}

TEST_P(BesideAWriter, AReaderIsExactWheneverItIsOvertaken) {
  const Scenario scenario = MakeScenario(GetParam(), 1, 2, 2);
  for (int chosen = 0, steps = 1; chosen < steps; chosen += WEFT_SANITIZED ? 7 : 1) {
    World world = scenario.world;
    world.model.Attempt(scenario.command.changes);
    steps = 0;
    Outcome writer;
    const auto overtake = [&](const Step&) {
      if (steps++ != chosen) return Verdict{};
      writer = RunProgram(world.machine, scenario.command.work);
      return Verdict{};
    };
    EXPECT_NO_THROW(world.Check(overtake)) << "at step " << chosen;
    EXPECT_TRUE(writer.ok()) << writer.Describe();
  }
}

INSTANTIATE_TEST_SUITE_P(Commands, BesideAWriter,
                         testing::Values("put", "rm", "compact", "restripe_k", "restripe_lower_m",
                                         "restripe_to_even_out", "remove_live_extra",
                                         "replace_live"),
                         [](const auto& scenario) { return scenario.param; });

TEST(TwoWriters, TheSecondWaitsWithAMessageAndTouchesNothing) {
  Scenario first = MakeScenario("put", 1, 2, 1);
  World& world = first.world;
  const Command second = PutStreamCommand("second", FileOf(world, 10));
  const auto touches_nothing = [](const Step& step) {
    EXPECT_FALSE(step.changes()) << step.path;
    return Verdict{};
  };
  const Outcome outcome = Execute(world, first.command, [&](const Step& step) {
    if (!step.changes()) return Verdict{};
    const io::Duration limit = world.machine.now + std::chrono::milliseconds(400);
    const Outcome waiter = RunProgram(world.machine, second.work, touches_nothing,
                                      [&] { return world.machine.now > limit; });
    EXPECT_TRUE(waiter.Says("cancelled") && waiter.Says("waiting for")) << waiter.Describe();
    return Verdict{};
  });
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
  Complete(world, second);
  world.CheckHealthy();
}

}  // namespace
}  // namespace weft::simulator
