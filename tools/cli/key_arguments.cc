#include "cli/key_arguments.h"

#include <fcntl.h>
#include <termios.h>
#include <unistd.h>

#include <csignal>

#include "cli/text.h"

namespace weft::cli {
namespace {

constexpr size_t kMaxLineBytes = 4096;  // What a terminal holds.

// A terminal that shows nothing of what is typed, for as long as this lives. Ctrl-C ends a line, so
// that the echo is back before the signal is raised.
class SilentTerminal {
 public:
  SilentTerminal() {
    if (isatty(STDIN_FILENO) == 0 && isatty(STDERR_FILENO) == 0) return;
    descriptor_ = open("/dev/tty", O_RDWR | O_NOCTTY | O_CLOEXEC);
    is_open_ = descriptor_ >= 0 && tcgetattr(descriptor_, &before_) == 0;
    termios silent = before_;
    silent.c_lflag = (silent.c_lflag & ~tcflag_t{ECHO | ISIG}) | ICANON;
    silent.c_cc[VEOL] = before_.c_cc[VINTR];
    is_open_ = is_open_ && tcsetattr(descriptor_, TCSANOW, &silent) == 0;
  }
  SilentTerminal(const SilentTerminal&) = delete;
  ~SilentTerminal() {
    if (is_open_) tcsetattr(descriptor_, TCSANOW, &before_);
    if (descriptor_ >= 0) close(descriptor_);
    if (is_interrupted_) std::raise(SIGINT);
  }

  bool is_open() const { return is_open_; }

  std::string Ask(std::string_view prompt) {
    std::ignore = write(descriptor_, prompt.data(), prompt.size());
    std::string line(kMaxLineBytes, '\0');
    const ssize_t count = read(descriptor_, line.data(), line.size());
    std::ignore = write(descriptor_, "\n", 1);
    line.resize(static_cast<size_t>(std::max<ssize_t>(count, 0)));
    is_interrupted_ = line.ends_with(static_cast<char>(before_.c_cc[VINTR]));
    if (count < 0 || is_interrupted_) throw Error(ErrorCode::kCancelled, "cancelled");
    return line;
  }

 private:
  int descriptor_ = -1;
  termios before_{};
  bool is_open_ = false;
  bool is_interrupted_ = false;
};

std::optional<std::string> AskOnTerminal(const std::string& pool_file, bool is_new) {
  SilentTerminal terminal;
  if (!terminal.is_open()) return std::nullopt;
  std::string answer = terminal.Ask((is_new ? "New passphrase for " : "Passphrase for ") +
                                    EscapeForTerminal(pool_file) + ": ");
  if (is_new && answer.size() > 1 && terminal.Ask("Again: ") != answer)
    throw Error(ErrorCode::kNoKey, "the two passphrases differ");
  return answer;
}

}  // namespace

Parameter KeyArguments::FileOption() {
  return {"--key-file FILE", &file, "The key of an encrypted pool is in this file"};
}

Parameter KeyArguments::CommandOption() {
  return {"--key-command CMD", &command, "Or this shell command prints it"};
}

Key KeyArguments::Get(const std::function<bool()>& cancelled) const {
  if (file && command) UsageError("give a key file or a key command, not both");
  return file      ? Key::InFile(*file)
         : command ? Key::FromCommand(*command, cancelled)
                   : Key::Asking(AskOnTerminal);
}

}  // namespace weft::cli
