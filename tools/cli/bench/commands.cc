#include "cli/commands.h"

#include <memory>

#include "cli/bench/kernel_speeds.h"
#include "cli/bench/pool_speeds.h"
#include "cli/job.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/units.h"
#include "weft/kernels.h"

namespace weft::cli {
namespace {

constexpr uint64_t kDefaultShardBytes = uint64_t{64} << 10;
constexpr uint64_t kDefaultFileBytes = uint64_t{1} << 30;

struct BenchArguments {
  std::vector<std::string> directories;
  std::optional<int> k;
  std::optional<int> m;
  std::optional<Size> size;
  std::optional<int> threads;
  bool json = false;
};

uint64_t Whole(double bytes_per_second) { return static_cast<uint64_t>(bytes_per_second); }

void BenchKernels(const BenchArguments& arguments) {
  const int k = arguments.k.value_or(4);
  const int m = arguments.m.value_or(2);
  const uint64_t size = arguments.size.value_or(Size{kDefaultShardBytes}).bytes;
  const int threads = std::max(arguments.threads.value_or(1), 1);
  Json kernels = Json::array();
  std::vector<std::vector<std::string>> rows = {{"kernel", "encode", "rebuild", ""}};
  for (const auto& [kernel, encode, rebuild] :
       MeasureKernels(k, m, size, static_cast<size_t>(threads))) {
    kernels.push_back({{"name", kernel},
                       {"encode_bytes_per_second", Whole(encode)},
                       {"rebuild_bytes_per_second", Whole(rebuild)}});
    rows.push_back({std::string(kernel), FormatRate(encode), FormatRate(rebuild),
                    kernel == KernelInUse() ? Paint("in use", Color::kGreen) : ""});
  }
  if (arguments.json) {
    return PrintJson({{"k", k},
                      {"m", m},
                      {"shard_bytes", size},
                      {"threads", threads},
                      {"kernel", KernelInUse()},
                      {"kernels", kernels}});
  }
  Print("{}+{} in memory, shards of {}, {} thread{}; speeds count data bytes\n\n", k, m,
        FormatSize(size), threads, threads == 1 ? "" : "s");
  PrintTable("lrrl", rows);
}

Json RawSpeedJson(const RawSpeed& speed) {
  return {{"write_bytes_per_second", Whole(speed.write)},
          {"read_bytes_per_second", Whole(speed.read)}};
}

void PrintPoolSpeedsJson(const PoolSpeeds& speeds, uint64_t file_bytes) {
  constexpr std::string_view kBottlenecks[] = {"disk", "shared", "cpu", "latency"};
  Json disks = Json::array();
  for (const DiskSpeed& disk : speeds.disks) {
    disks.push_back({{"path", disk.directory}});
    disks.back().update(RawSpeedJson(disk.alone));
  }
  Json operations = Json::array();
  for (const OperationSpeed& operation : speeds.operations) {
    operations.push_back({{"name", operation.name},
                          {"bytes_per_second", Whole(operation.speed)},
                          {"disk_limit_bytes_per_second", Whole(operation.disk_limit)},
                          {"bottleneck", kBottlenecks[static_cast<size_t>(operation.bottleneck)]},
                          {"slowest_disk", operation.slowest_disk}});
  }
  PrintJson({{"k", speeds.k},
             {"m", speeds.m},
             {"file_bytes", file_bytes},
             {"kernel", KernelInUse()},
             {"io", IoBackendInUse().name},
             {"disks", disks},
             {"together", RawSpeedJson(speeds.together)},
             {"operations", operations}});
}

std::string DescribeBottleneck(const OperationSpeed& operation) {
  switch (operation.bottleneck) {
    case Bottleneck::kDisk:
      return "the slowest disk, " + Displayed(operation.slowest_disk);
    case Bottleneck::kShared:
      return "a device or link that the disks share";
    case Bottleneck::kCpu:
      return "the CPU";
    case Bottleneck::kLatency:
      break;
  }
  return "waits for syncs and seeks";
}

void PrintPoolSpeeds(const PoolSpeeds& speeds, uint64_t file_bytes) {
  Print("{} at {}+{} on {} disks, with {} and {}; syncs included, caches cold\n\n",
        FormatSize(file_bytes), speeds.k, speeds.m, speeds.disks.size(), KernelInUse(),
        IoBackendInUse().name);
  std::vector<std::vector<std::string>> rows = {{"disk", "raw write", "raw read"}};
  for (const auto& [directory, alone] : speeds.disks) {
    rows.push_back({Displayed(directory), FormatRate(alone.write), FormatRate(alone.read)});
  }
  rows.push_back(
      {"all at once", FormatRate(speeds.together.write), FormatRate(speeds.together.read)});
  PrintTable("lrr", rows);
  Print("\n");

  rows = {{"operation", "speed", "disks allow", "bottleneck"}};
  for (const OperationSpeed& operation : speeds.operations) {
    rows.push_back({std::string(operation.name), FormatRate(operation.speed),
                    FormatRate(operation.disk_limit), DescribeBottleneck(operation)});
  }
  PrintTable("lrrl", rows);
}

void BenchDisks(const BenchArguments& arguments) {
  const uint64_t size = arguments.size.value_or(Size{kDefaultFileBytes}).bytes;
  const PoolSpeeds speeds = MeasurePool({arguments.directories, arguments.k, arguments.m, size},
                                        Job({.threads = arguments.threads.value_or(0)}).control());
  (arguments.json ? PrintPoolSpeedsJson : PrintPoolSpeeds)(speeds, size);
}

ExitCode RunBench(const BenchArguments& arguments) {
  if (arguments.size && arguments.size->bytes == 0) UsageError("--size must be above zero");
  if (arguments.threads > kMaxThreads) {
    UsageError(fmt::format("--threads must be at most {}", kMaxThreads));
  }
  (arguments.directories.empty() ? BenchKernels : BenchDisks)(arguments);
  return ExitCode::kDone;
}

}  // namespace

std::vector<Command> BenchCommands() {
  auto arguments = std::make_shared<BenchArguments>();
  return {{
      .name = "bench",
      .summary = "Measure the speed of coding, or of a pool on your disks",
      .details =
          "Without DIR, times encoding, and rebuilding m lost shards, on each kernel that this CPU "
          "runs.\nWith DIRs, makes a trial pool in a new folder in each, and times put, get, "
          "degraded get and rebuild beside the raw speed of the disks. It removes those folders, "
          "and touches nothing else. With fewer DIRs than k+m, each holds several disks.",
      .examples = {"weft bench", "weft bench -k 10 -m 4 --size 1M --threads 2",
                   "weft bench /mnt/disk1 /mnt/disk2 /mnt/disk3 --size 4G"},
      .parameters =
          {{"[DIR...]", &arguments->directories, "A directory on each disk to try"},
           {"-k K", &arguments->k, "Data shards (default: 4; with several DIRs, as for init)"},
           {"-m M", &arguments->m, "Parity shards (default: 2; with several DIRs, as for init)"},
           {"--size SIZE", &arguments->size,
            "Of a shard (default: 64KiB); with DIRs, of the file to store (default: 1GiB)"},
           {"--threads N", &arguments->threads,
            "Threads that code (default: 1; with DIRs, as for put)"},
           {"--json", &arguments->json, "Print JSON"}},
      .run = [arguments] { return RunBench(*arguments); },
  }};
}

}  // namespace weft::cli
