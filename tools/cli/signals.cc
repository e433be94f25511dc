#include "cli/signals.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <csignal>

namespace weft::cli {
namespace {

// Every command survives being killed, so waiting longer would only save a little tidying.
constexpr unsigned kGraceSeconds = 3;

// A signal handler can reach nothing but globals.
std::atomic<bool> cancel_requested = false;
std::atomic<int> cancel_signal = 0;

void OnCancelSignal(int signal_number) {
  if (cancel_signal != 0) DieBySignal(cancel_signal);
  cancel_signal = signal_number;
  cancel_requested = true;
  alarm(kGraceSeconds);
}

void SetHandler(int signal_number, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_NODEFER;
  sigaction(signal_number, &action, nullptr);
}

}  // namespace

const std::atomic<bool>& WatchForCancel() {
  for (const int signal_number : {SIGINT, SIGTERM, SIGALRM}) {
    SetHandler(signal_number, OnCancelSignal);
  }
  // Under nohup it stays ignored.
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) SetHandler(SIGHUP, OnCancelSignal);
  return cancel_requested;
}

void GuardStandardStreams() {
  SetHandler(SIGPIPE, SIG_IGN);
  SetHandler(SIGXFSZ, SIG_IGN);
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (fcntl(descriptor, F_GETFD) != -1) continue;
    // Opened the wrong way round, so that using it still fails.
    open("/dev/null", descriptor == STDIN_FILENO ? O_WRONLY : O_RDONLY);
  }
}

bool StdoutReaderIsGone() {
  pollfd request = {.fd = STDOUT_FILENO};
  return poll(&request, 1, 0) == 1 && (request.revents & POLLERR) != 0;
}

void DieIfCancelled() {
  if (cancel_requested) DieBySignal(cancel_signal);
}

void CloseStandardStreams() {
  for (const int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) close(descriptor);
}

void DieBySignal(int signal_number) {
  CloseStandardStreams();
  SetHandler(signal_number, SIG_DFL);
  raise(signal_number);
  _exit(128 + signal_number);
}

}  // namespace weft::cli
