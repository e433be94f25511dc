#include "io/threads.h"

#include <pthread.h>

#include <csignal>
#include <exception>
#include <utility>

namespace weft::io {

bool TryAddThread(std::vector<std::thread>& threads, std::function<void()> work) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  bool added = true;
  try {
    threads.emplace_back(std::move(work));
  } catch (const std::exception&) {
    added = false;
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return added;
}

}  // namespace weft::io
