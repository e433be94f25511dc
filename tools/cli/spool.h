#pragma once

#include <condition_variable>
#include <cstdio>
#include <deque>
#include <mutex>
#include <string>
#include <string_view>
#include <thread>

namespace weft::cli {

// Prints on a thread of its own, in order. A command must not wait for its output while it has a
// pool's turn: the reader may be a pager, or a file in the mount that waits for that turn.
class Spool {
 public:
  // Comes before the pool is opened. Throws std::system_error if no thread can be started.
  Spool();
  Spool(const Spool&) = delete;
  ~Spool();  // Waits for all to be printed.

  // It waits only while many megabytes have not been printed.
  void Add(std::FILE* stream, std::string_view bytes);
  void Drain();

  // The errno value of the first write to stdout that failed, or 0.
  int stdout_error();

 private:
  struct Piece {
    std::FILE* stream = nullptr;
    std::string bytes;
  };

  void Serve();

  std::mutex mutex_;
  std::condition_variable added_;
  std::condition_variable printed_;
  std::deque<Piece> pieces_;
  size_t unprinted_bytes_ = 0;
  int stdout_error_ = 0;
  bool started_ = false;
  bool ending_ = false;
  std::thread thread_;
};

}  // namespace weft::cli
