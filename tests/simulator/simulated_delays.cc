// How long the calls that are no requests take, and what becomes of one that is given up.
#include <algorithm>
#include <utility>

#include "io/calls.h"
#include "tests/simulator/simulated_file_system.h"

namespace weft::simulator {
namespace {

class TimedCall final : public io::PendingCall {
 public:
  TimedCall(Machine& machine, io::Duration length) : due(machine.now + length), machine_(machine) {}

  bool Await(io::Duration timeout) override {
    if (landed && *landed) return true;
    machine_.now = std::clamp(due, machine_.now, machine_.now + timeout);
    machine_.LandLateCalls();
    return machine_.now >= due;
  }

  io::Duration due;
  std::shared_ptr<bool> landed;

 private:
  Machine& machine_;
};

}  // namespace

Verdict SimulatedFileSystem::Judge(const Step& step) {
  if (between_steps && !asking_) between_steps();
  for (LateCall& call : machine_.late_calls) --call.steps_left;
  machine_.LandLateCalls();
  const Verdict verdict = interceptor_ ? interceptor_(step) : Verdict{};
  return machine_.device(step.device).presence == Presence::kMounted ? verdict : Verdict{EIO};
}

Verdict SimulatedFileSystem::Judge(StepKind kind, const OpenFile& file, ByteRange range) {
  return Judge({kind, file.node->identity.device, file.path, range});
}

Verdict SimulatedFileSystem::Take(const Step& step, std::optional<LateCall> change) {
  Verdict verdict;
  const auto judge = [&] {
    const io::Duration ahead = asking_.value_or(io::Duration{});
    machine_.now += ahead;
    verdict = Judge(step);
    machine_.now -= ahead;
    const Device& device = machine_.device(step.device);
    return verdict.hang + (step.kind == StepKind::kRead ? device.latency : device.call_latency);
  };
  io::WatchedDisk* disk = watch_.Find(step.path);
  if (asking_ || disk == nullptr) {
    const io::Duration length = judge();
    (asking_ ? *asking_ : machine_.now) += length;
    return verdict;
  }
  std::shared_ptr<TimedCall> call;
  const io::Status status =
      watch_.Run(*disk, change ? io::Effect::kChanges : io::Effect::kLooks,
                 [&] { return call = std::make_shared<TimedCall>(machine_, judge()); });
  if (status.ok()) return verdict;
  if (call && change && verdict.error == 0) {
    change->path = step.path;
    change->device = step.device;
    change->due = call->due;
    change->steps_left = verdict.hang_steps;
    if (const io::FileRef lock = disk->lock.lock()) change->fence = Of(*lock).node->identity;
    call->landed = change->landed;
    machine_.late_calls.push_back(std::move(*change));
  }
  return {status.code};
}

Verdict SimulatedFileSystem::Take(StepKind kind, const OpenFile& file, ByteRange range) {
  return Take({kind, file.node->identity.device, file.path, range});
}

// They take effect in an order of the machine's choosing. Each disk's calls start at the same time.
void SimulatedFileSystem::CallEach(std::span<io::NameCall> calls) {
  const io::Duration start = machine_.now;
  io::Duration end = start;
  std::map<const io::WatchedDisk*, io::Duration> busy_until;
  const size_t first = calls.size() < 2 ? 0 : machine_.dice.Below(calls.size());
  for (size_t i = 0; i < calls.size(); ++i) {
    io::NameCall& call = calls[(first + i) % calls.size()];
    io::Duration& clock = busy_until.try_emplace(watch_.Find(call.path), start).first->second;
    machine_.now = clock;
    io::Perform(*this, call);
    end = std::max(end, clock = machine_.now);
  }
  machine_.now = end;
}

// Each answer is found at the start, and arrives when all the question's calls would have returned.
std::vector<io::Status> SimulatedFileSystem::Ask(std::vector<io::Question> questions) {
  std::vector<io::DiskWatch::Attempt> attempts;
  for (const io::Question& question : questions) {
    const auto start = [&] {
      asking_.emplace();
      try {
        question.ask(*this);
      } catch (...) {
        asking_.reset();
        throw;
      }
      return std::make_shared<TimedCall>(machine_, *std::exchange(asking_, {}));
    };
    attempts.push_back({&watch_.Add(question.disk), io::Effect::kLooks, start});
  }
  watch_.Run(attempts);
  std::vector<io::Status> statuses(attempts.size());
  std::ranges::transform(attempts, statuses.begin(), &io::DiskWatch::Attempt::status);
  return statuses;
}

}  // namespace weft::simulator
