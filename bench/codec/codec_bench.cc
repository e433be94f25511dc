// The codec beside its rivals. A benchmark is named SUITE/K+M/SIZE, and its counters are data bytes
// a second. bench/codec/report turns them into tables and a chart.
//
// In the suites named best-* and wide-*, each coder uses its own matrix. In the others, all use
// ISA-L's.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <stdexcept>

#include "bench/codec/race.h"
#include "bench/codec/rivals.h"
#include "bench/codec/snapraid.h"
#include "bench/codec/weft_codec.h"
#include "bench/codec/wide.h"
#include "weft/codec.h"
#include "weft/kernels.h"
#include "weft/weft.h"

namespace weft::bench {
namespace {

constexpr std::pair<int, int> kGridCodes[] = {{4, 2}, {8, 3}, {10, 4}, {16, 4}};
constexpr std::pair<int, int> kBestCodes[] = {{4, 2}, {8, 2}, {8, 3}, {10, 4}, {16, 4}, {12, 6}};

Work WeftOn(const char* matrix, const Shape& shape, Task task) {
  if (task == Task::kEncode) {
    return [shape, codec = NewCodec(shape, matrix)](uint8_t** shards) {
      RequireOk(weft_encode(codec.get(), shards, shards + shape.k, shape.shard_bytes));
    };
  }
  std::vector<uint8_t> present(shape.shard_count(), 1);
  std::fill_n(present.begin(), LostShards(shape, task), 0);
  return [shape, present, codec = NewCodec(shape, matrix)](uint8_t** shards) {
    RequireOk(weft_reconstruct(codec.get(), shards, present.data(), shape.shard_bytes));
  };
}

Work Weft(const Shape& shape, Task task) { return WeftOn("cauchy", shape, task); }

// A speed counts only for the right bytes: each runner must restore what the first one wrote.
Runners Agreeing(const Shape& shape, Task task, Runners runners) {
  std::vector<uint8_t*> shards = FirstStripe(shape);
  uint8_t* outputs = shards[task == Task::kEncode ? shape.data_shards() : 0];
  const size_t output_bytes = static_cast<size_t>(shape.m) * shape.shard_bytes;
  runners.front().work(shards.data());
  const std::vector<uint8_t> expected(outputs, outputs + output_bytes);
  for (const Runner& runner : runners) {
    std::fill_n(outputs, output_bytes, 0);
    runner.work(shards.data());
    if (!std::equal(expected.begin(), expected.end(), outputs)) {
      throw std::runtime_error(runner.name + " writes other bytes than weft");
    }
  }
  return runners;
}

template <Task kTask>
Runners AgainstIsal(const Shape& shape) {
  return Agreeing(shape, kTask, {{"weft", Weft(shape, kTask)}, {"isal", Isal(shape, kTask)}});
}

template <Task kTask>
Runners AgainstAll(const Shape& shape) {
  Runners runners = AgainstIsal<kTask>(shape);
  runners.push_back({"jerasure", Jerasure(shape, kTask)});
  runners = Agreeing(shape, kTask, runners);
  runners.push_back({"read", ReadOnly(shape)});
  return runners;
}

using Coder = std::function<Work(const Shape&, Task)>;

// Coders on different matrices cannot agree, so each must get the data back from its own parity.
Runner Recovering(const std::string& name, const Coder& coder, const Shape& shape, Task task) {
  std::vector<uint8_t*> shards = FirstStripe(shape);
  const Task loss = task == Task::kEncode ? Task::kReconstruct : task;
  uint8_t* lost_end = shards[static_cast<size_t>(LostShards(shape, loss) - 1)] + shape.shard_bytes;
  const std::vector<uint8_t> expected(shards.front(), lost_end);
  std::fill(shards[shape.data_shards()], shards.back() + shape.shard_bytes, 0x5A);
  coder(shape, Task::kEncode)(shards.data());
  for (uint8_t* shard : std::span(shards).first(static_cast<size_t>(LostShards(shape, loss)))) {
    std::for_each_n(shard, shape.shard_bytes, [](uint8_t& byte) { ++byte; });
  }
  coder(shape, loss)(shards.data());
  if (!std::equal(expected.begin(), expected.end(), shards.front())) {
    throw std::runtime_error(name + " does not recover the data");
  }
  return {name, coder(shape, task)};
}

Work WeftFast(const Shape& shape, Task task) { return WeftOn("fast", shape, task); }

Runners OnOwnMatrices(const Shape& shape, Task task, const std::optional<SnapRaid>& snapraid) {
  Runners runners = {Recovering("weft", WeftFast, shape, task),
                     Recovering("isal", Isal, shape, task)};
  if (snapraid) runners.push_back(Recovering("snapraid", *snapraid, shape, task));
  return runners;
}

Runners ThroughDropIn(const Shape& shape) {
  return Agreeing(shape, Task::kEncode,
                  {{"weft", DropIn(shape)}, {"isal", Isal(shape, Task::kEncode)}});
}

Runners WithChecksums(const Shape& shape) {
  const Work weft = [shape, codec = NewCodec(shape, "cauchy")](uint8_t** shards) {
    std::array<uint64_t, kMaxShards> hashes;
    RequireOk(weft_encode_and_hash(codec.get(), shards, shards + shape.k, hashes.data(),
                                   shape.shard_bytes));
  };
  return Agreeing(shape, Task::kEncode, {{"weft", weft}, {"isal", IsalWithChecksums(shape)}});
}

// The time of `wrong` includes overwriting shard 1 before each call.
Runners Correcting(const Shape& shape) {
  const Work encode = Weft(shape, Task::kEncode);
  const Work correct = [shape, codec = NewCodec(shape, "cauchy"),
                        present = std::vector<uint8_t>(shape.shard_count(), 1)](uint8_t** shards) {
    std::array<uint8_t, kMaxShards> corrupt;
    RequireOk(weft_correct(codec.get(), shards, present.data(), corrupt.data(), shape.shard_bytes));
  };
  const Work spoil_and_correct = [shape, correct](uint8_t** shards) {
    std::fill_n(shards[1], shape.shard_bytes, 0xA5);
    correct(shards);
  };
  return {{"encode", encode}, {"clean", correct}, {"wrong", spoil_and_correct}};
}

void AddGrid(std::string_view suite, const std::function<Runners(const Shape&)>& runners,
             std::span<const std::pair<int, int>> codes = kGridCodes, size_t gap_bytes = 0) {
  for (const auto& [k, m] : codes) {
    for (const size_t bytes : {4 * kKiB, 64 * kKiB, kMiB}) {
      AddRace(suite, {k, m, bytes, false, 0, gap_bytes}, runners);
    }
    AddRace(suite, {k, m, kMiB, true, 0, gap_bytes}, runners);
  }
}

void AddOffGrid() {
  constexpr std::pair<int, int> kCodes[] = {{2, 1},   {5, 1},   {3, 2},  {7, 3},
                                            {10, 4},  {17, 3},  {9, 6},  {12, 8},
                                            {11, 13}, {20, 20}, {33, 5}, {100, 20}};
  for (const auto& [k, m] : kCodes) {
    for (const Shape& shape : {Shape{k, m, 1400}, Shape{k, m, 64 * kKiB},
                               Shape{k, m, 64 * kKiB, false, 1}, Shape{k, m, 100'003}}) {
      AddRace("off-grid", shape, AgainstIsal<Task::kEncode>);
    }
  }
}

void AddBest(std::string_view suite, Task task, const std::optional<SnapRaid>& snapraid) {
  const auto runners = [=](const Shape& shape) { return OnOwnMatrices(shape, task, snapraid); };
  for (const size_t gap_bytes : {size_t{0}, kGapBytes})
    AddGrid(suite, runners, kBestCodes, gap_bytes);
}

// Takes --NAME=LIBRARY out of the arguments, and gives the path.
std::optional<std::string> TakeLibrary(std::string_view name, int& argc, char** argv) {
  const std::string flag = fmt::format("--{}=", name);
  std::optional<std::string> path;
  const auto take = [&](const char* argument) {
    if (!std::string_view(argument).starts_with(flag)) return false;
    path = argument + flag.size();
    return true;
  };
  argc = static_cast<int>(std::remove_if(argv + 1, argv + argc, take) - argv);
  return path;
}

void AddNeighbours(const std::optional<SnapRaid>& snapraid) {
  const auto runners = [=](const Shape& shape) {
    return OnOwnMatrices(shape, Task::kEncode, snapraid);
  };
  for (const auto& [k, m] : {std::pair{4, 2}, {6, 2}, {10, 2}, {6, 3}, {8, 4}, {14, 4}}) {
    for (const auto& [bytes, from_memory] :
         {std::pair{16 * kKiB, false}, {256 * kKiB, false}, {256 * kKiB, true}}) {
      AddRace("best-encode-neighbours", {k, m, bytes, from_memory, 0, kGapBytes}, runners);
    }
  }
}

void AddAll(const std::optional<SnapRaid>& snapraid) {
  AddNeighbours(snapraid);
  AddBest("best-encode", Task::kEncode, snapraid);
  AddBest("best-reconstruct", Task::kReconstruct, snapraid);
  AddBest("best-reconstruct-one", Task::kReconstructOne, snapraid);
  AddGrid("encode", AgainstAll<Task::kEncode>);
  AddGrid("reconstruct", AgainstAll<Task::kReconstruct>);
  AddGrid("drop-in", ThroughDropIn);
  AddOffGrid();
  for (const auto& [k, m] : kGridCodes) {
    AddRace("checksums", {k, m, 64 * kKiB}, WithChecksums);
    AddRace("checksums", {k, m, 64 * kKiB, true}, WithChecksums);
    for (const size_t bytes : {4 * kKiB, 64 * kKiB, kMiB}) {
      AddRace("correct", {k, m, bytes}, Correcting);
    }
  }
}

}  // namespace
}  // namespace weft::bench

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  const std::optional<weft::bench::SnapRaid> snapraid(
      weft::bench::TakeLibrary("snapraid", argc, argv));
  const auto firedancer = weft::bench::TakeLibrary("firedancer", argc, argv);
  const auto leopard = weft::bench::TakeLibrary("leopard", argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  benchmark::AddCustomContext("isal_version", WEFT_ISAL_VERSION);
  benchmark::AddCustomContext("weft_kernel", std::string(weft::KernelInUse()));
  weft::bench::AddAll(snapraid);
  weft::bench::AddWideRaces(firedancer, leopard);
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "codec_bench: {}\n", error.what());
  return 1;
}
