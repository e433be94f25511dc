#include "cli/commands.h"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <utility>

#include "cli/bench/pool_speeds.h"
#include "cli/bench/sweep.h"
#include "cli/bench/sweep_chart.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/supervisor.h"
#include "cli/text.h"
#include "cli/units.h"
#include "weft/kernels.h"

namespace weft::cli {
namespace {

constexpr uint64_t kDefaultShardBytes = uint64_t{64} << 10;
constexpr uint64_t kDefaultFileBytes = uint64_t{1} << 30;

struct BenchArguments {
  std::vector<std::string> directories;
  std::optional<std::string> ks;
  std::optional<std::string> ms;
  std::optional<std::string> sizes;
  std::optional<std::string> matrix;
  std::optional<std::string> svg;
  std::optional<int> threads;
  bool json = false;
};

// The numbers between the commas, each once, or `otherwise` if the option is not given.
template <class Number>
std::vector<Number> ParseList(std::string_view option, const std::optional<std::string>& text,
                              std::optional<uint64_t> (*parse)(std::string_view),
                              std::string_view expected, Number otherwise) {
  if (!text) return {otherwise};
  std::vector<Number> numbers;
  for (const std::string_view word : Split(*text, ",")) {
    const std::optional<uint64_t> wide = parse(word);
    if (!wide) UsageError(fmt::format("{}: '{}' is not {}", option, word, expected));
    if (!std::in_range<Number>(*wide)) UsageError(fmt::format("{}: {} is too large", option, word));
    const auto number = static_cast<Number>(*wide);
    if (std::ranges::count(numbers, number) == 0) numbers.push_back(number);
  }
  return numbers;
}

Sweep ReadSweep(const BenchArguments& arguments, uint64_t default_bytes) {
  Sweep sweep = {
      ParseList("-k", arguments.ks, ParseInteger, "a whole number", 4),
      ParseList("-m", arguments.ms, ParseInteger, "a whole number", 2),
      ParseList("--size", arguments.sizes, ParseSize, "a size such as 64k or 1.5G", default_bytes),
      arguments.matrix.value_or("default"),
      static_cast<size_t>(std::max(arguments.threads.value_or(1), 1))};
  if (std::ranges::min(sweep.shard_sizes) == 0) UsageError("--size must be above zero");
  return sweep;
}

uint64_t Whole(double bytes_per_second) { return static_cast<uint64_t>(bytes_per_second); }

Json WithSpeeds(Json object, const CodingSpeeds& speeds) {
  object["encode_bytes_per_second"] = Whole(speeds.encode);
  object["rebuild_bytes_per_second"] = Whole(speeds.rebuild);
  return object;
}

// The sweep has one cell.
void BenchKernels(const Sweep& sweep, bool json) {
  const int k = sweep.ks.front();
  const int m = sweep.ms.front();
  const uint64_t size = sweep.shard_sizes.front();
  Json kernels = Json::array();
  std::vector<std::vector<std::string>> rows = {{"kernel", "encode", "rebuild", ""}};
  for (const std::string_view kernel : AvailableKernels()) {
    const CodingSpeeds speeds =
        MeasureCoding(Codec(k, m, sweep.matrix, kernel), size, sweep.threads);
    kernels.push_back(WithSpeeds({{"name", kernel}}, speeds));
    rows.push_back({std::string(kernel), FormatRate(speeds.encode), FormatRate(speeds.rebuild),
                    kernel == KernelInUse() ? Paint("in use", Color::kGreen) : ""});
  }
  if (json) {
    return PrintJson({{"k", k},
                      {"m", m},
                      {"shard_bytes", size},
                      {"threads", sweep.threads},
                      {"matrix", sweep.matrix},
                      {"kernel", KernelInUse()},
                      {"kernels", kernels}});
  }
  Print("{}+{} in memory, the {} matrix, shards of {}, {}; speeds count data bytes\n\n", k, m,
        sweep.matrix, FormatSize(size), FormatCount(sweep.threads, "thread"));
  PrintTable("lrrl", rows);
}

void PrintSweep(const Sweep& sweep, std::span<const SweepCell> cells, bool json) {
  Json results = Json::array();
  std::vector<std::vector<std::string>> rows = {{"code", "space", "shard", "encode", "rebuild"}};
  for (const auto& [k, m, size, speeds] : cells) {
    results.push_back(WithSpeeds({{"k", k}, {"m", m}, {"shard_bytes", size}}, speeds));
    rows.push_back({fmt::format("{}+{}", k, m), fmt::format("{:.2f}x", 1.0 * (k + m) / k),
                    FormatSize(size), FormatRate(speeds.encode), FormatRate(speeds.rebuild)});
  }
  if (json) {
    return PrintJson({{"threads", sweep.threads},
                      {"matrix", sweep.matrix},
                      {"kernel", KernelInUse()},
                      {"results", results}});
  }
  Print("{}\n\n", DescribeSweep(sweep));
  PrintTable("lrrrr", rows);
}

// `mode` is fopen's.
void WriteChart(const std::string& path, const char* mode, std::string_view text) {
  std::FILE* file = std::fopen(path.c_str(), mode);
  if (file != nullptr) {
    const bool is_written = std::fwrite(text.data(), 1, text.size(), file) == text.size();
    if (std::fclose(file) == 0 && is_written) return;
  }
  throw Error(ErrorCode::kIo, fmt::format("cannot write {}: {}", path, std::strerror(errno)));
}

void BenchCoding(const BenchArguments& arguments) {
  const Sweep sweep = ReadSweep(arguments, kDefaultShardBytes);
  CheckSweep(sweep);
  // A comma asks for a sweep even if its numbers are equal, so a script knows which JSON it gets.
  const auto is_list = [](const auto& text) { return text && text->find(',') != text->npos; };
  if (!arguments.svg && !is_list(arguments.ks) && !is_list(arguments.ms) &&
      !is_list(arguments.sizes)) {
    return BenchKernels(sweep, arguments.json);
  }
  // A bad path fails before the wait, and an old chart stays until there is a new one.
  if (arguments.svg) WriteChart(*arguments.svg, "a", "");
  const std::vector<SweepCell> cells = MeasureSweep(sweep);
  PrintSweep(sweep, cells, arguments.json);
  if (arguments.svg) WriteChart(*arguments.svg, "w", SweepChart(sweep, cells));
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
  const Sweep sweep = ReadSweep(arguments, kDefaultFileBytes);
  if (sweep.cell_count() > 1 || arguments.matrix || arguments.svg) {
    UsageError("lists, --matrix and --svg are for coding in memory, and do not go with a DIR");
  }
  const uint64_t size = sweep.shard_sizes.front();
  const auto k = arguments.ks ? std::optional(sweep.ks.front()) : std::nullopt;
  const auto m = arguments.ms ? std::optional(sweep.ms.front()) : std::nullopt;
  const PoolSpeeds speeds =
      MeasurePool({arguments.directories, k, m, size},
                  Supervisor({.threads = arguments.threads.value_or(0)}).control());
  (arguments.json ? PrintPoolSpeedsJson : PrintPoolSpeeds)(speeds, size);
}

ExitCode RunBench(const BenchArguments& arguments) {
  if (arguments.threads > kMaxThreads) {
    UsageError(fmt::format("--threads must be at most {}", kMaxThreads));
  }
  (arguments.directories.empty() ? BenchCoding : BenchDisks)(arguments);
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
          "runs. With lists for -k, -m or --size, or with --svg, times every combination on the "
          "kernel in use.\nWith DIRs, makes a trial pool in a new folder in each, and times put, "
          "get, "
          "degraded get and rebuild beside the raw speed of the disks. It removes those folders, "
          "and touches nothing else. With fewer DIRs than k+m, each holds several disks.",
      .examples = {"weft bench", "weft bench -k 10 -m 4 --size 1M --threads 2",
                   "weft bench -k 4,8,16 -m 2,4 --size 4k,1M --svg speeds.svg",
                   "weft bench /mnt/disk1 /mnt/disk2 /mnt/disk3 --size 4G"},
      .parameters =
          {{"[DIR...]", &arguments->directories, "A directory on each disk to try"},
           {"-k K", &arguments->ks,
            "Data shards, or a list such as 4,8 (default: 4; with several DIRs, as for init)"},
           {"-m M", &arguments->ms,
            "Parity shards, or a list (default: 2; with several DIRs, as for init)"},
           {"--size SIZE", &arguments->sizes,
            "Of a shard, or a list (default: 64KiB); with DIRs, of the file to store (default: "
            "1GiB)"},
           {"--matrix NAME",
            &arguments->matrix,
            "The coding matrix (default: the one that pools use)",
            false,
            {std::begin(kMatrixNames), std::end(kMatrixNames)}},
           {"--svg FILE", &arguments->svg, "Also draw the speeds as a chart"},
           {"--threads N", &arguments->threads,
            "Threads that code (default: 1; with DIRs, as for put)"},
           {"--json", &arguments->json, "Print JSON"}},
      .run = [arguments] { return RunBench(*arguments); },
  }};
}

}  // namespace weft::cli
