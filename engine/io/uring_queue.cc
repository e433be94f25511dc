#include <liburing.h>

#include <algorithm>
#include <array>
#include <deque>
#include <thread>
#include <utility>

#include "io/queue.h"

namespace weft::io {
namespace {

// The rings of this many calls fit in the smallest usual limit on locked memory, 64 KiB.
constexpr unsigned kRingCalls = 256;

constexpr Duration kRetryPollInterval = std::chrono::milliseconds(2);

std::string_view DescribeRefusal(int code) {
  switch (code) {
    case EPERM:
    case EACCES:
      return "io_uring is forbidden by a sandbox or by the kernel.io_uring_disabled setting";
    case ENOSYS:
      return "io_uring is absent from this kernel, or hidden by a sandbox";
    case ENOMEM:
      return "io_uring needs more locked memory than `ulimit -l` allows";
    case EMFILE:
    case ENFILE:
      return "io_uring needs a file descriptor, and none is left";
    default:
      return "the kernel refused to set up io_uring";
  }
}

class UringQueue final : public Queue {
 public:
  UringQueue() = default;
  UringQueue(const UringQueue&) = delete;
  UringQueue& operator=(const UringQueue&) = delete;
  ~UringQueue() override {
    if (open_) io_uring_queue_exit(&ring_);
  }

  // Gives the reason if it fails.
  std::string_view Open() {
    if (const int result = io_uring_queue_init(kRingCalls, &ring_, 0); result < 0) {
      return DescribeRefusal(-result);
    }
    open_ = true;
    if ((ring_.features & IORING_FEAT_EXT_ARG) == 0) return "io_uring needs Linux 5.11 or later";
    // A sandbox may allow the set-up and forbid the use.
    const int result = io_uring_get_events(&ring_);
    return result < 0 && result != -EINTR ? DescribeRefusal(-result) : std::string_view();
  }

  void Add(CallRef call) override { waiting_.push_back(std::move(call)); }

  std::vector<CallRef> Collect(Duration timeout) override {
    std::vector<CallRef> finished;
    Fill(finished);
    if (retried_ != 0) timeout = std::min(timeout, kRetryPollInterval);
    Enter(finished.empty() ? timeout : Duration::zero());
    io_uring_cqe* completion = nullptr;
    while (io_uring_peek_cqe(&ring_, &completion) == 0) {
      CallRef call(static_cast<Call*>(io_uring_cqe_get_data(completion)));
      const int result = completion->res;
      io_uring_cqe_seen(&ring_, completion);
      --in_ring_;
      if (!call) continue;
      call->result = result;
      // The kernel gives up on a call when it cannot start a worker, or its submitter has exited.
      if (call->result == -EAGAIN || call->result == -ECANCELED) {
        Retry(std::move(call));
      } else {
        finished.push_back(std::move(call));
      }
    }
    if (retried_ == 0) return finished;
    for (CallRef& call : retries_->Collect({})) {
      finished.push_back(std::move(call));
      --retried_;
    }
    return finished;
  }

  // The kernel allows four workers for each core. It starts more when it is given new work.
  void Widen() override {
    if (max_in_ring_ != kRingCalls || io_uring_sq_space_left(&ring_) == 0) return;
    max_in_ring_ = 2 * kRingCalls - 1;  // As many as there is room for the completions of.
    std::array<unsigned, 2> workers = {2 * kRingCalls, 0};
    io_uring_register_iowq_max_workers(&ring_, workers.data());
    io_uring_sqe* entry = io_uring_get_sqe(&ring_);
    io_uring_prep_nop(entry);
    io_uring_sqe_set_flags(entry, IOSQE_ASYNC);
    io_uring_sqe_set_data(entry, nullptr);
    ++in_ring_;
  }

 private:
  // On another thread, since the disk may hang and its deadline must hold.
  void Retry(CallRef call) {
    if (!retries_) retries_ = OpenThreadQueue();
    retries_->Add(std::move(call));
    ++retried_;
  }

  // The ring owns a call from here until its completion.
  void Fill(std::vector<CallRef>& finished) {
    while (!waiting_.empty() && in_ring_ < max_in_ring_ && io_uring_sq_space_left(&ring_) != 0) {
      CallRef call = std::move(waiting_.front());
      waiting_.pop_front();
      // io_uring has no syncfs.
      io_uring_sqe* entry =
          call->operation == Operation::kSyncAll ? nullptr : io_uring_get_sqe(&ring_);
      if (entry == nullptr) {
        call->result = RunCall(*call);
        finished.push_back(std::move(call));
        continue;
      }
      Describe(*call, entry);
      // A copy through the cache never sleeps, so unless told to, the kernel would make them all on
      // one thread.
      if (call->on_disk || (!call->direct && !call->small)) {
        io_uring_sqe_set_flags(entry, IOSQE_ASYNC);
      }
      io_uring_sqe_set_data(entry, call.release());
      ++in_ring_;
    }
  }

  static void Describe(const Call& call, io_uring_sqe* entry) {
    const auto count = static_cast<unsigned>(call.pieces.size());
    if (call.operation == Operation::kRead) {
      io_uring_prep_readv(entry, call.descriptor, call.pieces.data(), count, call.offset);
    } else if (call.operation == Operation::kWrite) {
      io_uring_prep_writev(entry, call.descriptor, call.pieces.data(), count, call.offset);
    } else {
      io_uring_prep_fsync(entry, call.descriptor, call.directory ? 0 : IORING_FSYNC_DATASYNC);
    }
  }

  // What the kernel does not take stays in the ring, for the next time.
  void Enter(Duration timeout) {
    int result = 0;
    if (timeout <= Duration::zero()) {
      result = io_uring_submit(&ring_);
    } else {
      const auto seconds = std::chrono::floor<std::chrono::seconds>(timeout);
      __kernel_timespec limit{seconds.count(), (timeout - seconds).count()};
      io_uring_cqe* first = nullptr;
      result = io_uring_submit_and_wait_timeout(&ring_, &first, 1, &limit, nullptr);
    }
    if (result < 0 && result != -ETIME && result != -EINTR) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));  // The kernel is short of memory.
    }
  }

  io_uring ring_{};
  bool open_ = false;
  unsigned in_ring_ = 0;
  unsigned max_in_ring_ = kRingCalls;
  std::deque<CallRef> waiting_;
  std::unique_ptr<Queue> retries_;
  size_t retried_ = 0;
};

}  // namespace

UringAttempt OpenUringQueue() {
  auto queue = std::make_unique<UringQueue>();
  if (const std::string_view refusal = queue->Open(); !refusal.empty()) return {nullptr, refusal};
  return {std::move(queue), {}};
}

}  // namespace weft::io
