#include "tests/simulator/trouble.h"

#include <fmt/format.h>

#include <array>

#include "tests/simulator/damage.h"

namespace weft::simulator {
namespace {

Verdict Strike(World& world, Mishap mishap, const Step& step) {
  Dice& dice = world.dice();
  const bool grows = step.kind == StepKind::kWrite || step.kind == StepKind::kCreate;
  if (mishap == Mishap::kDeath && dice.OneIn(24)) {
    world.machine.Unplug(step.device, Presence::kDead);
    return {EIO};
  }
  if (mishap == Mishap::kErrors && dice.OneIn(16)) return {EIO};
  if (mishap == Mishap::kFailedSyncs && step.syncs() && dice.OneIn(4)) return {EIO};
  if (mishap == Mishap::kNoSpace && grows && dice.OneIn(4)) return {ENOSPC};
  // A disk is given up only once, so the calls that can do harm late have to come up most often.
  const bool relinks = step.kind == StepKind::kRename || step.kind == StepKind::kRemove;
  if (mishap == Mishap::kHangs && dice.OneIn(relinks ? 4 : step.changes() ? 32 : 200)) {
    constexpr std::array kSeconds = {2, 20, 61, 86'400, 86'400, 86'400};
    return {.hang = std::chrono::seconds(dice.Pick(kSeconds)),
            .hang_steps = dice.Between(1, uint64_t{64} << dice.Below(8))};
  }
  return {.lie = mishap == Mishap::kMisdirectedWrites && step.kind == StepKind::kWrite &&
                 dice.OneIn(4) && !IsSparedLabel(step.device, step.path)};
}

}  // namespace

std::string_view Name(Mishap mishap) {
  constexpr std::array kNames = {"no mishap",    "death",    "I/O errors",
                                 "failed syncs", "no space", "misdirected writes",
                                 "slowness",     "hangs"};
  return kNames.at(static_cast<size_t>(mishap));
}

std::string_view Name(Ending ending) {
  constexpr std::array kNames = {"natural end", "power cut", "kill", "interrupt"};
  return kNames.at(static_cast<size_t>(ending));
}

CrashImage TakeImage(const World& world, const Step& step) {
  return {world, fmt::format("before {} {}", Name(step.kind), step.path)};
}

Outcome ExecuteWithTrouble(World& world, const Command& command, const Trouble& trouble) {
  const bool crashes = trouble.ending == Ending::kPowerCut || trouble.ending == Ending::kKill;
  const uint64_t interrupted_step = trouble.ending == Ending::kInterrupt
                                        ? world.dice().Below(16 * world.disks.size())
                                        : UINT64_MAX;
  const io::Duration latency = world.machine.device(trouble.device).latency;
  const io::Duration call_latency = world.machine.device(trouble.device).call_latency;
  if (trouble.mishap == Mishap::kSlowness) {
    world.machine.device(trouble.device).latency *= 10'000;
    world.machine.device(trouble.device).call_latency *= 10'000;
  }

  // The number of steps is not known ahead, so each may take the place of the one chosen so far.
  // Those around a rename decide the most, and weigh more.
  std::optional<CrashImage> image;
  uint64_t steps = 0;
  uint64_t total_weight = 0;
  const auto intercept = [&](const Step& step) {
    if (step.changes()) {
      ++steps;
      const uint64_t weight =
          step.kind == StepKind::kRename || step.kind == StepKind::kSyncDirectory ? 3 : 1;
      total_weight += weight;
      if (crashes && world.dice().Below(total_weight) < weight) image = TakeImage(world, step);
    }
    const bool exposed = step.device == trouble.device ||
                         (trouble.everywhere && step.device != 0 && world.dice().OneIn(3));
    return exposed ? Strike(world, trouble.mishap, step) : Verdict{};
  };
  Outcome outcome = Execute(world, command, intercept, [&] { return steps > interrupted_step; });
  if (image) {
    world = std::move(image->world);
    outcome = {.error = Error(ErrorCode::kCancelled, image->step)};
  }
  if (trouble.ending == Ending::kPowerCut) world.machine.CutPower();
  world.machine.device(trouble.device).latency = latency;
  world.machine.device(trouble.device).call_latency = call_latency;
  return outcome;
}

}  // namespace weft::simulator
