#include "cli/pool/hook.h"

#include <fmt/format.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <system_error>
#include <thread>

namespace weft::cli {
namespace {

// In a process group of its own. Gives an errno value.
int StartHook(std::string command, std::vector<std::string>& variables, int input, pid_t& child) {
  std::vector<char*> environment;
  for (char** inherited = environ; *inherited != nullptr; ++inherited) {
    const std::string_view variable = *inherited;
    const std::string_view name = variable.substr(0, variable.find('=') + 1);
    const auto replaces = [&](const std::string& given) { return given.starts_with(name); };
    if (std::ranges::none_of(variables, replaces)) environment.push_back(*inherited);
  }
  for (std::string& variable : variables) environment.push_back(variable.data());
  environment.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  sigset_t ignored_here;
  sigemptyset(&ignored_here);
  for (const int number : {SIGPIPE, SIGXFSZ}) sigaddset(&ignored_here, number);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigdefault(&attributes, &ignored_here);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETPGROUP);
  std::array<std::string, 2> shell = {"sh", "-c"};
  const std::array<char*, 4> words = {shell[0].data(), shell[1].data(), command.data(), nullptr};
  const int error =
      posix_spawn(&child, "/bin/sh", &actions, &attributes, words.data(), environment.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  return error;
}

}  // namespace

// The input is a file, so a command that does not read it blocks nobody.
std::optional<std::string> Hook::Run(std::vector<std::string> variables,
                                     const std::string& input) const {
  std::signal(SIGCHLD, SIG_DFL);
  while (waitpid(-1, nullptr, WNOHANG) > 0) continue;  // Those that were slow to die.
  const int file = memfd_create("event", MFD_CLOEXEC);
  pid_t child = 0;
  const int error = file < 0 || pwrite(file, input.data(), input.size(), 0) < 0
                        ? errno
                        : StartHook(command, variables, file, child);
  if (file >= 0) close(file);
  if (error != 0) return "cannot be started: " + std::generic_category().message(error);
  const auto start = std::chrono::steady_clock::now();
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    if (cancelled() || std::chrono::steady_clock::now() - start > time_limit) {
      kill(-child, SIGKILL);
      return cancelled() ? "was interrupted" : "took too long, and was killed";
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  if (WIFSIGNALED(status)) return fmt::format("was ended by signal {}", WTERMSIG(status));
  if (WEXITSTATUS(status) != 0) return fmt::format("exited with {}", WEXITSTATUS(status));
  return std::nullopt;
}

}  // namespace weft::cli
