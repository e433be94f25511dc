#include "cli/commands.h"

#include <memory>

#include "cli/bench/kernel_speeds.h"
#include "cli/job.h"
#include "cli/json.h"
#include "cli/output.h"
#include "cli/units.h"
#include "weft/kernels.h"

namespace weft::cli {
namespace {

constexpr uint64_t kDefaultShardBytes = uint64_t{64} << 10;

struct BenchArguments {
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

ExitCode RunBench(const BenchArguments& arguments) {
  if (arguments.size && arguments.size->bytes == 0) UsageError("--size must be above zero");
  if (arguments.threads > kMaxThreads) {
    UsageError(fmt::format("--threads must be at most {}", kMaxThreads));
  }
  BenchKernels(arguments);
  return ExitCode::kDone;
}

}  // namespace

std::vector<Command> BenchCommands() {
  auto arguments = std::make_shared<BenchArguments>();
  return {{
      .name = "bench",
      .summary = "Measure the speed of coding",
      .examples = {"weft bench", "weft bench -k 10 -m 4 --size 1M --threads 2"},
      .parameters = {{"-k K", &arguments->k, "Data shards (default: 4)"},
                     {"-m M", &arguments->m, "Parity shards (default: 2)"},
                     {"--size SIZE", &arguments->size, "Of a shard (default: 64KiB)"},
                     {"--threads N", &arguments->threads, "Threads that code (default: 1)"},
                     {"--json", &arguments->json, "Print JSON"}},
      .run = [arguments] { return RunBench(*arguments); },
  }};
}

}  // namespace weft::cli
