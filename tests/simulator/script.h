// Random calls on a mount, each beside its effect on a plain map of names.
#ifndef WEFT_TESTS_SIMULATOR_SCRIPT_H_
#define WEFT_TESTS_SIMULATOR_SCRIPT_H_

#include <fmt/format.h>

#include <vector>

#include "catalog/name.h"
#include "tests/simulator/simulated_mount.h"
#include "tests/simulator/world.h"

namespace weft::simulator {

// A file that a program keeps open, and the bytes that it must go on showing.
struct Kept {
  live::Handle handle;
  std::shared_ptr<const std::string> bytes;
};

// The programs that use one mount.
class Users {
 public:
  explicit Users(Context& context) : mount(context, VolumeMode::kDegraded) {}

  NodeId ParentOf(const std::string& name) { return mount.NodeOf(catalog::ParentName(name)); }

  void WithFile(const std::string& name, const std::function<void(const live::Handle&)>& use,
                bool writable = true) {
    const live::Handle handle = mount->Open(mount.NodeOf(name), writable);
    const std::shared_ptr<void> closer(nullptr, [&](void*) { mount->Close(handle); });
    use(handle);
  }

  // After a commit has failed, the mount shows an earlier instant.
  void Check(const live::Handle& handle, const std::string& expected) {
    if (mount.Read(handle) == expected) return;
    mount->ThrowIfAnyCommitFailed();
    throw Violation(fmt::format("inode {} reads back wrong", handle.node()));
  }

  // `remove` takes the last name of a file that is open.
  void KeepThrough(const std::string& name, std::shared_ptr<const std::string> bytes,
                   const std::function<void()>& remove) {
    const live::Handle handle = mount->Open(mount.NodeOf(name), false);
    try {
      remove();
    } catch (...) {
      mount->Close(handle);
      throw;
    }
    kept.push_back({handle, std::move(bytes)});
  }

  SimulatedMount mount;
  std::vector<Kept> kept;
};

// One change of the tree at most. If it is broken off while it waits, it can be run again.
struct Operation {
  std::string text;
  std::function<void(Users&)> run;
  bool is_command = false;  // Another writer does it.
};

// `instants` gets the present tree, and then the tree after each operation.
std::vector<Operation> RandomOperations(World& world, int count, std::vector<Tree>& instants);

}  // namespace weft::simulator

#endif  // WEFT_TESTS_SIMULATOR_SCRIPT_H_
