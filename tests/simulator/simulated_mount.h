// A mount's own logic with no threads: a caller that has to wait steps the upkeep instead.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "live/mount.h"
#include "tests/simulator/world.h"

namespace weft::simulator {

class SimulatedMount final : private live::Host {
 public:
  // `context` is that of a program. The lanes meet the same faults as its file system.
  SimulatedMount(Context& context, VolumeMode mode);
  ~SimulatedMount() override { files_.between_steps = {}; }

  live::Mount& operator*() { return mount_; }
  live::Mount* operator->() { return &mount_; }

  // Commits, and throws if that fails.
  void Sync();

  // Does `work`, and calls `meanwhile` between the steps that the upkeep takes on the disks for it.
  // A call of that which would have to wait is broken off, as by a signal.
  void During(const std::function<void()>& work, const std::function<void()>& meanwhile);

  // Runs another program. The mount goes on while that waits.
  void Beside(const std::function<void(Context&)>& program);

  // The second lets time pass until the upkeep has nothing left to do.
  void LetPass(io::Duration time);
  void Idle();
  void Unmount();

  NodeId NodeOf(std::string_view name);
  std::string Read(const live::Handle& handle);

 private:
  struct WouldWait : Error {
    WouldWait() : Error(ErrorCode::kCancelled, "cancelled") {}
  };

  std::unique_ptr<io::FileSystem> OpenFileSystem() override;
  void AwaitProgress(live::Lock& lock) override;
  void NoteProgress() override {}
  void WakeUpkeep() override {}

  // Returns false if the upkeep sleeps until it is woken.
  bool Step();

  Context& context_;
  SimulatedFileSystem& files_;
  bool is_stepping_ = false;
  live::Mount mount_;
};

}  // namespace weft::simulator
