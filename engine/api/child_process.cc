#include "api/child_process.h"

#include <fmt/format.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "io/status.h"
#include "weft/error.h"

namespace weft::api {

ChildProcess::ChildProcess(const std::string& script, std::vector<std::string> arguments, int input,
                           int output) {
  arguments.insert(arguments.begin(), {"sh", "-c", script, "sh"});
  std::vector<char*> words;
  for (std::string& word : arguments) {
    if (script.empty() || word.find('\0') != std::string::npos) {
      throw Error(ErrorCode::kInvalidArgument, "the command is empty, or holds a NUL");
    }
    words.push_back(word.data());
  }
  words.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  if (input != STDIN_FILENO) posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  // This process may ignore these, and the command expects to be ended by them.
  sigset_t defaults;
  sigemptyset(&defaults);
  sigaddset(&defaults, SIGPIPE);
  sigaddset(&defaults, SIGXFSZ);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &defaults);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
  const int error = posix_spawn(&id_, "/bin/sh", &actions, &attributes, words.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  io::Status{error}.OrThrow("cannot run /bin/sh");
}

ChildProcess::~ChildProcess() {
  for (const int signal : {SIGTERM, SIGKILL}) {
    if (id_ != 0) kill(id_, signal);
    Wait(std::chrono::seconds(1));
  }
}

bool ChildProcess::Wait(std::chrono::milliseconds time) {
  constexpr int kLongestPause = 20;
  for (int waited = 0, pause = 1; id_ != 0;
       waited += pause, pause = std::min(pause + 1, kLongestPause)) {
    int status = 0;
    const pid_t ended = waitpid(id_, &status, WNOHANG);
    if (ended == 0 && waited >= time.count()) return false;
    if (ended == 0) {
      poll(nullptr, 0, pause);
      continue;
    }
    id_ = 0;
    if (ended < 0) {
      failure_ = "left no exit status, as when SIGCHLD is ignored";
    } else if (!WIFEXITED(status)) {
      failure_ = fmt::format("was ended by signal {}", WTERMSIG(status));
    } else if (WEXITSTATUS(status) != 0) {
      failure_ = fmt::format("exited with {}", WEXITSTATUS(status));
    }
  }
  return true;
}

void Descriptor::Reset(int number) {
  if (number_ >= 0) close(number_);
  number_ = number;
}

}  // namespace weft::api
