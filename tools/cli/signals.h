#pragma once

#include <atomic>

namespace weft::cli {

// Until a command calls this, SIGINT, SIGTERM and SIGHUP end the process at once. From then on they
// set the flag, and interrupt a blocked system call, so that the command can stop tidily. A second
// signal, or a few seconds without stopping, still ends the process.
const std::atomic<bool>& WatchForCancel();

// Call first. A write to a closed pipe, or past the file size limit, then fails as an error instead
// of killing the process, and no file that is opened later can take the place of a closed stdin,
// stdout or stderr.
void GuardStandardStreams();

// Whether stdout is a pipe that nobody reads any more.
bool StdoutReaderIsGone();

// If a signal asked to cancel, ends the process by that signal, so that a calling script stops too.
void DieIfCancelled();

// Call last. A thread that hangs on a disk keeps the process's files open after it has ended, and
// whoever is at the other end of a pipe would wait for that disk too.
void CloseStandardStreams();

[[noreturn]] void DieBySignal(int signal_number);

}  // namespace weft::cli
