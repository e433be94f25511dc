#include "cli/spool.h"

#include <sched.h>

#include <cerrno>
#include <csignal>
#include <utility>

namespace weft::cli {
namespace {

// Far more than any command prints in one turn.
constexpr size_t kMaxUnprintedBytes = size_t{16} << 20;

}  // namespace

Spool::Spool() : thread_([this] { Serve(); }) {
  std::unique_lock lock(mutex_);
  printed_.wait(lock, [&] { return started_; });
}

Spool::~Spool() {
  {
    const std::lock_guard lock(mutex_);
    ending_ = true;
  }
  added_.notify_one();
  thread_.join();
}

void Spool::Add(std::FILE* stream, std::string_view bytes) {
  std::unique_lock lock(mutex_);
  printed_.wait(lock, [&] { return unprinted_bytes_ < kMaxUnprintedBytes; });
  if (pieces_.empty() || pieces_.back().stream != stream) pieces_.push_back({stream});
  pieces_.back().bytes += bytes;
  unprinted_bytes_ += bytes.size();
  added_.notify_one();
}

void Spool::Drain() {
  std::unique_lock lock(mutex_);
  printed_.wait(lock, [&] { return unprinted_bytes_ == 0; });
}

int Spool::stdout_error() {
  const std::lock_guard lock(mutex_);
  return stdout_error_;
}

void Spool::Serve() {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, nullptr);
  // Not even SIGKILL ends a write to a mount. With descriptors of its own, this thread then keeps
  // none of the pool's locks.
  unshare(CLONE_FILES);
  std::unique_lock lock(mutex_);
  started_ = true;
  while (true) {
    printed_.notify_all();
    added_.wait(lock, [&] { return ending_ || !pieces_.empty(); });
    if (pieces_.empty()) return;
    const Piece piece = std::move(pieces_.front());
    pieces_.pop_front();
    lock.unlock();
    const bool written = std::fwrite(piece.bytes.data(), 1, piece.bytes.size(), piece.stream) ==
                             piece.bytes.size() &&
                         std::fflush(piece.stream) == 0;
    const int error = errno;
    lock.lock();
    if (!written && piece.stream == stdout && stdout_error_ == 0) stdout_error_ = error;
    unprinted_bytes_ -= piece.bytes.size();
  }
}

}  // namespace weft::cli
