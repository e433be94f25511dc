#include "io/real_file_system.h"

#include <sys/random.h>

#include <algorithm>
#include <ctime>
#include <random>
#include <utility>

#include "io/calls.h"
#include "io/real_file.h"
#include "io/transfer.h"

namespace weft::io {

RealFileSystem::~RealFileSystem() {
  while (queued_ > 0) Poll(std::chrono::seconds(1));
}

std::function<void()> RealFileSystem::AbandonQueue() {
  return [queue = std::shared_ptr(std::move(queue_)), count = std::exchange(queued_, 0)] {
    for (size_t left = count; left > 0;) left -= queue->Collect(std::chrono::hours(1)).size();
  };
}

Result<Bytes> RealFileSystem::Read(const FileRef& file, uint64_t offset, size_t length) {
  const auto buffer = std::make_shared<Buffer>(length);
  const RequestRef request = Start(*this, Operation::kRead, file, offset, buffer->bytes(), buffer);
  if (const Status status = Wait(*this, request); !status.ok()) return {status};
  const auto read = buffer->bytes().first(request->moved_bytes);
  return {{}, Bytes(read.begin(), read.end())};
}

void RealFileSystem::Submit(const RequestRef& request) {
  BeginRequest(*request, Now());
  Pursue(request);
}

void RealFileSystem::Pursue(const RequestRef& request) {
  while (true) {
    RealFile& file = RealFile::Of(*request->file);
    if (file.IsTooDirectFor(*request) && !StopBypassing(*request)) return;
    CallRef call = file.NextCall(request);
    // Once a small read has missed the cache, the next ones queue behind it untried. They then
    // reach the disk together, and neighbours merge.
    const std::optional<int64_t> result =
        queue_ ? file.TryHere(*call, queued_small_ != 0) : RunCall(*call);
    if (!result) {
      queued_small_ += call->small && !call->on_disk ? 1U : 0U;
      queued_on_disks_ += call->on_disk ? 1U : 0U;
      queue_->Add(std::move(call));
      ++queued_;
      return;
    }
    call->result = *result;
    if (!TakeResult(*call)) return;
  }
}

Status RealFileSystem::Adjust(RealFile& file, const std::function<Status(RealFile&)>& change) {
  return change(file);
}

bool RealFileSystem::StopBypassing(Request& request) {
  const Status status = Adjust(RealFile::Of(*request.file), [](RealFile& file) {
    file.StopBypassing();
    return Status{};
  });
  if (status.ok()) return true;
  request.status = status;
  Finish(request);
  return false;
}

void RealFileSystem::Finish(Request& request) {
  FinishRequest(request, Now());
  done_since_poll_ = true;
}

bool RealFileSystem::TakeResult(const Call& call) {
  Request& request = *call.request;
  if (call.result == -EINVAL && call.direct) return StopBypassing(request);
  // Some file systems have no way to sync a directory, and say so like this.
  const bool excused =
      call.result == -EINVAL && call.directory && call.operation == Operation::kSync;
  if (NeedsAnotherCall(request, excused ? 0 : call.result)) {
    // One more read to find the end would not be aligned, and would cost the file its O_DIRECT.
    const auto check_end = [end = request.offset + request.moved_bytes](RealFile& file) {
      return Status{file.EndsAt(end) ? 0 : EAGAIN};
    };
    const bool at_end = call.direct && call.operation == Operation::kRead &&
                        Adjust(RealFile::Of(*request.file), check_end).ok();
    if (!at_end) return true;
  }
  Finish(request);
  return false;
}

void RealFileSystem::Poll(Duration timeout) {
  constexpr Duration kLongestWait = std::chrono::hours(1);  // Keeps deadlines from overflowing.
  timeout = done_since_poll_ ? Duration::zero() : std::min(timeout, kLongestWait);
  polling_ = true;
  bool continued = false;
  do {
    const std::vector<CallRef> calls = queue_->Collect(std::exchange(timeout, Duration::zero()));
    queued_ -= calls.size();
    continued = false;
    for (const CallRef& call : calls) {
      queued_small_ -= call->small && !call->on_disk ? 1U : 0U;
      queued_on_disks_ -= call->on_disk ? 1U : 0U;
      if (!TakeResult(*call)) continue;
      Pursue(call->request);
      continued = true;
    }
  } while (continued);
  done_since_poll_ = polling_ = false;
}

void RealFileSystem::CallEach(std::span<NameCall> calls) {
  for (NameCall& call : calls) Perform(*this, call);
}

Duration RealFileSystem::Now() { return std::chrono::steady_clock::now().time_since_epoch(); }

Timestamp RealFileSystem::WallTime() {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  return {now.tv_sec, static_cast<uint32_t>(now.tv_nsec)};
}

uint64_t RealFileSystem::Random() {
  uint64_t value = 0;
  if (getrandom(&value, sizeof value, 0) == sizeof value) return value;
  std::random_device device;
  return std::uniform_int_distribution<uint64_t>()(device);
}

}  // namespace weft::io
