// A simulated computer: devices, the files on them, a clock and chance. A copy is a second computer
// in the same state, but with no program running: the image that a crash would leave.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "context/context.h"
#include "tests/simulator/dice.h"
#include "tests/simulator/node.h"
#include "tests/simulator/seal_audit.h"

namespace weft::simulator {

// Device 0 is mounted at the root, and device N at /mnt/N.
using DeviceIndex = size_t;

enum class Presence : uint8_t {
  kMounted,
  kUnmounted,  // Its mount point is an empty directory of device 0.
  kDead,       // Every call gives EIO.
};

struct Device {
  NodeRef root;
  Presence presence = Presence::kMounted;
  std::optional<uint64_t> capacity_bytes;
  io::Duration latency = std::chrono::microseconds(100);     // Of a request, on average.
  io::Duration call_latency = std::chrono::microseconds(2);  // Of any other call.
  DeviceIndex drive = 0;  // If not 0, it is a partition of that one.
};

// A change to a directory that its program gave up, and that the device has not made yet.
struct LateCall {
  enum class Kind : uint8_t { kCreateFile, kMakeDirectory, kRename, kRemove };

  Kind kind = Kind::kRemove;
  std::string path;
  std::string from;  // For a rename.
  DeviceIndex device = 0;
  io::Duration due{};
  uint64_t steps_left = UINT64_MAX;   // It also lands after this many steps of any programs.
  std::optional<io::Identity> fence;  // The directory whose lock its program held.
  std::shared_ptr<bool> landed = std::make_shared<bool>();
};

// Where a path leads.
struct Place {
  NodeRef parent;  // Null for the root.
  std::string name;
  NodeRef node;  // Null if nothing has the name.
  std::string real_path;

  DeviceIndex device() const { return (node ? node : parent)->identity.device; }
};

class Machine {
 public:
  explicit Machine(uint64_t seed);
  Machine(const Machine& other);
  Machine(Machine&&) = default;
  Machine& operator=(Machine&&) = default;

  static std::string MountPoint(DeviceIndex device) { return "/mnt/" + std::to_string(device); }
  DeviceIndex AddDevice();
  Device& device(DeviceIndex index) { return devices_[index]; }
  uint64_t FreeBytes(DeviceIndex index) const;

  // Without a `survival`, each device draws its own.
  void CutPower(std::optional<Survival> survival = {});

  // The device loses power as it goes.
  void Unplug(DeviceIndex index, Presence presence);

  // Puts a blank device in its place.
  void Format(DeviceIndex index) {
    DropLateCalls(index);
    devices_[index] = {NewNode(index, io::FileType::kDirectory, 0755)};
  }

  // Fails unless the directory that would hold the name exists.
  io::Result<Place> Find(std::string_view path, io::Links links) const;
  NodeRef Create(const Place& place, io::FileType type, uint32_t mode);

  // For tests, which use no calls that could fail. Install makes the parents too, all durable.
  NodeRef At(std::string_view path) const { return Find(path, io::Links::kKeep).value.node; }
  NodeRef Install(const std::string& path, io::FileType type, std::string_view content = {});
  void Erase(const std::string& path);

  // All that is below a directory, by relative path.
  std::map<std::string, NodeRef> Below(const std::string& directory) const;

  // Makes the late calls that are due by now, or all of them.
  void LandLateCalls(bool all = false);

  Dice dice;
  io::Duration now{};
  std::vector<LateCall> late_calls;
  bool has_fences = true;   // False to show what they prevent.
  bool keeps_time = false;  // Else its wall clock is random, to show that it orders nothing.
  Limits limits;            // For every program that runs on it.
  Key key;                  // The same.
  SealAudit audit;

 private:
  void DropLateCalls(DeviceIndex index);
  void Land(const LateCall& call);
  NodeRef NewNode(DeviceIndex device, io::FileType type, uint32_t mode);
  NodeRef Mounted(const std::string& directory, const std::string& name, NodeRef node) const;

  std::vector<Device> devices_;
  uint64_t inodes_ = 0;
};

}  // namespace weft::simulator
