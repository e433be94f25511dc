#include "cli/bench/pool_speeds.h"

#include <fmt/format.h>

#include <bit>
#include <cstring>
#include <ctime>
#include <deque>

#include "cli/bench/scratch_disk.h"
#include "cli/bench/workload.h"
#include "cli/command.h"
#include "cli/units.h"
#include "weft/codec.h"
#include "weft/pool.h"

namespace weft::cli {
namespace {

constexpr size_t kBufferBytes = size_t{16} << 20;
constexpr size_t kAllReadBuffersBytes = size_t{64} << 20;
constexpr size_t kSectorBytes = 4096;
constexpr std::string_view kStoredName = "noise";

// A resource is the bottleneck if it accounts for this share of the time.
constexpr double kBusyShare = 0.75;
// Disks share a limit if they are this much slower together than the slowest one explains.
constexpr double kSharingFactor = 1.25;

// What an operation asks of the disks.
struct Load {
  double read_bytes = 0;
  size_t readers = 1;
  double written_bytes = 0;
  size_t writers = 1;
};

class PoolBench {
 public:
  PoolBench(const PoolTrial& trial, Control control)
      : file_bytes_(trial.file_bytes),
        control_(std::move(control)),
        pool_(CreatePool(trial)),
        content_(kBufferBytes) {
    const PoolStatus status = pool_.Status();
    result_.k = status.k;
    result_.m = status.m;
    RequireSpace();
  }

  PoolSpeeds Run() {
    MeasureDisks();
    const auto size = static_cast<double>(file_bytes_);
    const auto lost = static_cast<size_t>(result_.m);
    const size_t all = disks_.size();
    const double coded = size * (result_.k + result_.m) / result_.k;
    Measure("put", [&] {
      Put();
      return Load{.written_bytes = coded, .writers = all};
    });
    Measure("get", [&] {
      Get();
      return Load{size, all};
    });

    std::vector<Replacement> replacements(lost);
    for (size_t i = 0; i < lost; ++i) {
      replacements[i] = {PoolDisk(i), PoolDisk(i)};
      std::filesystem::remove_all(PoolDisk(i));
    }
    Measure("degraded get", [&] {
      Get();
      return Load{size, all - lost};
    });
    Measure("rebuild", [&] {
      const MaintenanceReport report = pool_.Rebuild(replacements);
      RequireIntact(report.state == PoolState::kHealthy);
      return Load{static_cast<double>(report.read_bytes), all - lost,
                  static_cast<double>(report.written_bytes), lost};
    });
    return result_;
  }

 private:
  std::string PoolDisk(size_t index) const { return disks_[index].path() / "disk"; }

  Pool CreatePool(const PoolTrial& trial) {
    const size_t given = trial.directories.size();
    CreateOptions options = {trial.k, trial.m};
    if (given == 1) options = {trial.k.value_or(4), trial.m.value_or(2)};
    const Codec least(options.k.value_or(1), options.m.value_or(1));
    const size_t count =
        std::max(given, static_cast<size_t>(least.k()) + static_cast<size_t>(least.m()));
    if (count > kMaxDisks) UsageError(fmt::format("a pool has at most {} disks", kMaxDisks));
    std::vector<std::string> paths(count);
    for (size_t i = 0; i < count; ++i) {
      disks_.emplace_back(trial.directories[i % given]);
      paths[i] = PoolDisk(i);
    }
    control_.warn = nullptr;  // Of missing disks and shared devices, which are meant.
    return Pool::Create(disks_.back().path() / "pool.toml", paths, options, control_);
  }

  // About what each disk holds of the file.
  uint64_t RawBytes() const {
    const uint64_t share = file_bytes_ / static_cast<uint64_t>(result_.k) / kSectorBytes;
    return (share + 1) * kSectorBytes;
  }

  void RequireSpace() const {
    for (const ScratchDisk& disk : disks_) {
      const auto sharers = std::ranges::count(disks_, disk.device(), &ScratchDisk::device);
      const uint64_t available = std::filesystem::space(disk.path()).available;
      if (file_bytes_ / static_cast<uint64_t>(result_.k) <
          available / static_cast<uint64_t>(sharers))
        continue;
      throw Error(
          ErrorCode::kNoSpace,
          fmt::format("{} has {} free, too little for its share of {}; give a smaller --size",
                      disk.directory(), FormatSize(available), FormatSize(file_bytes_)));
    }
  }

  // The sum of the speeds of `count` disks, from `first` on, that work at once.
  RawSpeed MeasureRaw(size_t first, size_t count) {
    const double bytes = static_cast<double>(RawBytes()) * static_cast<double>(count);
    const size_t share = std::min(kBufferBytes, std::bit_floor(kAllReadBuffersBytes / count));
    Noise buffers(share * count);
    const double writing = SecondsSideBySide(
        count, [&](size_t i) { disks_[first + i].WriteRaw(RawBytes(), content_.bytes()); });
    const double reading = SecondsSideBySide(count, [&](size_t i) {
      disks_[first + i].ReadRaw(RawBytes(), buffers.bytes().subspan(i * share, share));
    });
    for (size_t i = 0; i < count; ++i) disks_[first + i].RemoveRaw();
    return {bytes / writing, bytes / reading};
  }

  void MeasureDisks() {
    const uint64_t total = 4 * RawBytes() * disks_.size();
    for (size_t i = 0; i < disks_.size(); ++i) {
      result_.disks.push_back({disks_[i].directory(), MeasureRaw(i, 1)});
      if (control_.progress) control_.progress({"probing", 2 * RawBytes() * (i + 1), total});
    }
    result_.together = MeasureRaw(0, disks_.size());
  }

  // The file is the content over and over. Calls visit(piece of content, offset among the bytes).
  template <class Visit>
  void ForContent(uint64_t position, size_t bytes, Visit visit) {
    for (size_t done = 0; done < bytes;) {
      const std::span<uint8_t> rest = content_.bytes().subspan((position + done) % kBufferBytes);
      const std::span<uint8_t> piece = rest.first(std::min(rest.size(), bytes - done));
      visit(piece, done);
      done += piece.size();
    }
  }

  void Put() {
    uint64_t position = 0;
    const auto source = [&](std::span<uint8_t> buffer) {
      const size_t bytes = std::min<uint64_t>(buffer.size(), file_bytes_ - position);
      ForContent(position, bytes, [&](std::span<uint8_t> piece, size_t offset) {
        std::memcpy(&buffer[offset], piece.data(), piece.size());
      });
      position += bytes;
      return bytes;
    };
    RequireIntact(pool_.PutStream(source, kStoredName).failures == 0);
  }

  void Get() {
    uint64_t position = 0;
    pool_.GetStream(kStoredName, [&](std::span<const uint8_t> bytes) {
      ForContent(position, bytes.size(), [&](std::span<uint8_t> piece, size_t offset) {
        RequireIntact(std::memcmp(&bytes[offset], piece.data(), piece.size()) == 0);
      });
      position += bytes.size();
    });
    RequireIntact(position == file_bytes_);
  }

  static void RequireIntact(bool is_intact) {
    if (is_intact) return;
    throw Error(ErrorCode::kIo, "the trial pool did not keep its file intact; check the disks");
  }

  void Measure(std::string_view name, const std::function<Load()>& operation) {
    for (const ScratchDisk& disk : disks_) disk.DropCache();
    const std::clock_t cpu_start = std::clock();
    const Stopwatch stopwatch;
    const Load load = operation();
    const double seconds = stopwatch.seconds();
    const double cpu_seconds = static_cast<double>(std::clock() - cpu_start) / CLOCKS_PER_SEC;

    const auto seconds_alone = [&](const DiskSpeed& disk) {
      return std::max(load.read_bytes / static_cast<double>(load.readers) / disk.alone.read,
                      load.written_bytes / static_cast<double>(load.writers) / disk.alone.write);
    };
    const DiskSpeed& slowest = *std::ranges::max_element(result_.disks, {}, seconds_alone);
    const double alone = seconds_alone(slowest);
    const double together =
        load.read_bytes / result_.together.read + load.written_bytes / result_.together.write;
    const double disk_seconds = std::max(alone, together);

    Bottleneck bottleneck = Bottleneck::kLatency;
    if (disk_seconds >= kBusyShare * seconds) {
      bottleneck = together > kSharingFactor * alone ? Bottleneck::kShared : Bottleneck::kDisk;
    } else if (cpu_seconds >= kBusyShare * seconds) {
      bottleneck = Bottleneck::kCpu;
    }
    const auto size = static_cast<double>(file_bytes_);
    result_.operations.push_back(
        {name, size / seconds, size / disk_seconds, bottleneck, slowest.directory});
  }

  uint64_t file_bytes_;
  Control control_;
  std::deque<ScratchDisk> disks_;
  Pool pool_;
  Noise content_;
  PoolSpeeds result_;
};

}  // namespace

PoolSpeeds MeasurePool(const PoolTrial& trial, const Control& control) {
  return PoolBench(trial, control).Run();
}

}  // namespace weft::cli
