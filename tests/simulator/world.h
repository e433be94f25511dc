// A pool on a simulated machine, beside all that the test knows about it. A copy is independent.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "pool/commit/create.h"
#include "pool/repair/operations.h"
#include "pool/state/health.h"
#include "tests/simulator/model.h"
#include "tests/simulator/simulated_file_system.h"
#include "transfer/operations.h"

namespace weft::simulator {

inline constexpr const char* kPoolFile = "/home/pool.toml";
inline constexpr uint64_t kBlockBytes = 4096;

// So small that these pools cross each of them.
inline Limits TinyLimits() {
  return {.change_bytes = 1024,
          .queued_bytes = 2 * kBlockBytes,
          .log_bytes = 8 * kBlockBytes,
          .segments_per_commit = 1,
          .segments_per_flush = 2,
          .segments_per_repair = 2,
          .merge_piece_bytes = 512,
          .compressed_frame_bytes = 1024,
          .sealed_frame_bytes = 512,
          .key_cost = {8, 1, 1},
          .stream_block_bytes = 300};
}

inline constexpr std::string_view kPassphrase = "passphrase";

// What a pool does to its data.
struct Treatment {
  int compression_level = 0;
  std::optional<Cipher> cipher;
};

// What has happened to a disk since the pool last made it good.
enum Harm : unsigned {
  kBehind = 1,      // It missed writes, in a way that the pool can see. A rebuild mends it.
  kRotten = 2,      // It may be silently wrong. A scrub mends it.
  kUnfinished = 4,  // It is the new disk of a `rebuild --replace` that has not succeeded yet.
  kGone = 8,        // It never returns.
};

struct Disk {
  DeviceIndex device = 0;
  std::string path;
  unsigned harms = 0;

  bool Has(unsigned any_of) const { return (harms & any_of) != 0; }
};

// What a command gave back, whatever its kind.
struct Outcome {
  std::optional<Error> error;
  uint64_t failures = 0;
  std::optional<MaintenanceReport> report;
  std::vector<Loss> losses;
  std::vector<std::string> warnings;

  bool ok() const { return !error && failures == 0 && losses.empty(); }
  void Take(const TransferReport& transfer);
  void Take(const MaintenanceReport& maintenance);
  std::string Describe() const;
  bool Says(std::string_view text) const { return Describe().find(text) != std::string::npos; }
};

using Work = std::function<void(Context&, Outcome&)>;

// Runs as a program of its own. It is cancelled, with a Violation, if it waits for an hour.
Outcome RunProgram(Machine& machine, const Work& work, const Interceptor& interceptor = {},
                   const std::function<bool()>& cancelled = {});

// What is below a directory of the machine.
Tree LocalTree(const Machine& machine, const std::string& directory);

struct World {
  // Blank disks; no pool yet.
  World(uint64_t seed, size_t disk_count, int data_shards, int parity_shards);

  // Comes before the pool is made. Frames get short, and files get text that can be compressed and
  // found.
  void Treat(const Treatment& chosen);

  Dice& dice() { return machine.dice; }
  std::vector<std::string> Paths() const;

  // On a new device, which is not among `disks` yet. Some are mount points, some lie below one.
  Disk NewDisk();
  Disk* DiskOn(DeviceIndex device);
  void Hurt(DeviceIndex device, unsigned harms);
  bool IsPresent(const Disk& disk);
  bool IsSound(const Disk& disk) { return disk.harms == 0 && IsPresent(disk); }

  // How many more disks may be lost with no loss of data. The test's own count, not the pool's.
  int Budget();

  // The pool's own account. It is empty if the pool cannot give one.
  PoolStatus Status();

  // Reads the present tree, as `get --salvage` does.
  Tree Read(Outcome& outcome, const Interceptor& interceptor = {});

  // Reads the whole pool and holds it against the model, as strictly as the budget allows. Now
  // and then it also audits the catalog, and compares what `get` makes of the tree.
  Tree Check(const Interceptor& interceptor = {});

  // The same on a copy, after so many sound disks have left, died or begun to fail now and then.
  void CheckWithout(int disk_count) const;

  // The pool says that it is healthy, a scrub agrees, and it outlasts the loss of m disks.
  void CheckHealthy();

  // The disks hold the shard files and the tables that the pool knows, and no others.
  void CheckTidy();

  Machine machine;
  Model model;
  std::vector<Disk> disks;
  int k;
  int m;
  int least_m;  // Bounds for any segment: an unfinished restripe leaves a mixture.
  int widest;
  bool past_budget = false;  // It was at some time, so the pool may have lost data.

  Treatment treatment;

  // Picks syncs to take out of every command, to show that their absence is noticed.
  std::function<bool(const Step&)> is_skipped;
};

}  // namespace weft::simulator
