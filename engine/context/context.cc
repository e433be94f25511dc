#include "context/context.h"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "io/disk_watch.h"

namespace weft {
namespace {

constexpr io::Duration kCancelInterval = std::chrono::milliseconds(50);

// Up to this many parities, one core codes faster than a few NVMe disks write.
constexpr uint32_t kCheapParities = 8;

}  // namespace

Context::Context(io::FileSystem& files, Control control, const Limits& limits,
                 std::shared_ptr<RecentWarnings> warned)
    : files_(files),
      control_(std::make_shared<Control>(std::move(control))),
      limits_(limits),
      warned_(std::move(warned)) {
  if (control_->threads < 0 || control_->threads > kMaxThreads) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("{} threads: give 1 to {}", control_->threads, kMaxThreads));
  }
  files.watch().AddObserver(control_);
}

Codec Context::CodecFor(uint32_t k, uint32_t m) {
  const auto data = static_cast<int>(k);
  const auto parity = static_cast<int>(m);
  for (const Codec& codec : codecs_) {
    if (codec.k() == data && codec.m() == parity) return codec;
  }
  return codecs_.emplace_back(data, parity);
}

io::Workers& Context::WorkersFor(uint32_t m) {
  if (!workers_) {
    // Most cores are left to the kernel, which does the copying.
    const unsigned cores = std::thread::hardware_concurrency();
    const unsigned automatic = std::clamp(m > kCheapParities ? cores : cores / 4, 1U, 8U);
    workers_ = std::make_unique<io::Workers>(
        control_->threads == 0 ? automatic : static_cast<unsigned>(control_->threads));
  }
  return *workers_;
}

io::Workers& Context::FrameWorkers() {
  if (!frame_workers_) {
    const unsigned automatic = std::clamp(std::thread::hardware_concurrency(), 1U, 8U);
    frame_workers_ = std::make_unique<io::Workers>(
        control_->threads == 0 ? automatic : static_cast<unsigned>(control_->threads));
  }
  return *frame_workers_;
}

void Context::Warn(std::string_view message) const {
  if (control_->warn) control_->warn(message);
}

void Context::WarnOnce(const std::string& key, std::string_view message) {
  if (warned_->Admit(key, files_.Now())) Warn(message);
}

void Context::CheckCancelled() const {
  if (!control().cancelled || !control().cancelled()) return;
  const io::Duration now = files_.Now();
  if (!cancelled_) cancelled_ = now;
  if (now - *cancelled_ >= cancel_grace_) throw Error(ErrorCode::kCancelled, "cancelled");
}

void Context::Sleep(io::Duration duration) const {
  const io::Duration end = files_.Now() + duration;
  for (io::Duration left = duration; left.count() > 0; left = end - files_.Now()) {
    CheckCancelled();
    files_.Poll(std::min(left, kCancelInterval));
  }
}

io::Status Context::Wait(const io::RequestRef& request) const {
  while (!request->done) {
    CheckCancelled();
    files_.Poll(kCancelInterval);
  }
  return request->status;
}

void Context::Begin(std::string_view activity, uint64_t total_bytes) {
  progress_ = {activity, 0, total_bytes};
  Advance(0);
}

void Context::Advance(uint64_t bytes) {
  progress_.done_bytes += bytes;
  if (progress_.total_bytes != 0) {
    progress_.total_bytes = std::max(progress_.total_bytes, progress_.done_bytes);
  }
  if (control_->progress && !progress_.activity.empty()) control_->progress(progress_);
  CheckCancelled();
}

void Context::LimitReads(io::Duration until) {
  if (control().limit_bytes_per_second != 0) next_read_ = files_.Now();
  limit_end_ = until;
}

io::Duration Context::read_debt() const {
  if (!next_read_) return {};
  return std::max(std::min(*next_read_, limit_end_) - files_.Now(), io::Duration::zero());
}

void Context::CountRead(uint64_t bytes) {
  read_bytes_ += bytes;
  if (!next_read_) return;
  const std::chrono::duration<double> cost(static_cast<double>(bytes) /
                                           static_cast<double>(control_->limit_bytes_per_second));
  // Time that was spent elsewhere buys only a short burst.
  next_read_ = std::max(*next_read_, files_.Now() - kCancelInterval) +
               std::chrono::duration_cast<io::Duration>(cost);
  if (!on_credit_) Sleep(read_debt());
}

}  // namespace weft
