// The choice of back end, in child processes that the real kernel restricts.
#include <fcntl.h>
#include <gtest/gtest.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <iostream>

#include "io/calls.h"
#include "tests/support/temporary_folder.h"
#include "weft/control.h"

namespace weft::io {
namespace {

// As a container does: from now on the system call fails with `code`.
void ForbidCall(uint32_t number, uint32_t code) {
  std::array<sock_filter, 4> rules = {{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | code),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  }};
  const sock_fprog program{rules.size(), rules.data()};
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
      prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0) {
    std::_Exit(2);
  }
}

void SetLimit(int resource, rlim_t value) {
  const rlimit limit{value, value};
  if (setrlimit(resource, &limit) != 0) std::_Exit(2);
}

void BecomeNobody() {
  if (getuid() == 0 && setuid(65534) != 0) std::_Exit(2);
}

// Stores and reads a file, and exits with a line on how that went.
[[noreturn]] void StoreAndExit(const std::string& path) {
  try {
    const IoBackend backend = IoBackendInUse();
    const auto files = OpenFileSystem();
    const Bytes content(size_t{1} << 20, 7);
    const FileRef file = CreatePartial(*files, path, {.cache = Cache::kBypass}).OrThrow(path);
    files->Preallocate(*file, 4 * content.size());
    Wait(*files, StartWrite(*files, file, 0, content)).OrThrow(path);
    files->Resize(*file, content.size()).OrThrow(path);
    Wait(*files, StartSync(*files, file)).OrThrow(path);
    files->Rename(PartialPath(path), path, Existing::kKeep).OrThrow(path);
    const bool exact = ReadFile(*files, path, content.size(), Cache::kBypass).value == content;
    std::cerr << (exact ? "exact on " : "wrong on ") << backend.name << ": " << backend.reason;
  } catch (const Error& error) {
    std::cerr << (error.code() == ErrorCode::kUnsupported ? "unsupported " : "") << error.what();
  }
  std::_Exit(0);
}

void ExpectOutcome(const char* forced, const std::function<void()>& confine,
                   const std::string& pattern) {
  const test::TemporaryFolder folder;
  chmod(folder.path().c_str(), 0777);
  const auto child = [&] {
    setenv("WEFT_IO", forced, 1);
    confine();
    StoreAndExit(folder / "file");
  };
  EXPECT_EXIT(child(), testing::ExitedWithCode(0), pattern);
}

TEST(BackendDeathTest, FallsBackWithAReasonWhereUringIsRefused) {
  ExpectOutcome(
      "", [] { ForbidCall(SYS_io_uring_setup, EPERM); }, "exact on posix: .*forbidden");
  ExpectOutcome(
      "", [] { ForbidCall(SYS_io_uring_setup, ENOSYS); }, "exact on posix: .*absent");
  ExpectOutcome(
      "", [] { ForbidCall(SYS_io_uring_setup, ENOMEM); }, "exact on posix: .*ulimit -l");
  ExpectOutcome(
      "", [] { ForbidCall(SYS_io_uring_enter, EPERM); }, "exact on posix: io_uring");
}

TEST(BackendDeathTest, CanBeForcedButNotToTheImpossible) {
  ExpectOutcome(
      "posix", [] {}, "exact on posix: $");
  ExpectOutcome(
      "aio", [] {}, "unsupported WEFT_IO=aio: no such");
  ExpectOutcome(
      "uring", [] { ForbidCall(SYS_io_uring_setup, EPERM); }, "unsupported .*forbidden");
}

TEST(BackendDeathTest, WorksWithoutRootUnderTightLimits) {
  const std::array<std::pair<int, rlim_t>, 4> limits = {{{RLIMIT_MEMLOCK, 64 << 10},
                                                         {RLIMIT_MEMLOCK, 0},
                                                         {RLIMIT_NPROC, 0},
                                                         {RLIMIT_FSIZE, 2 << 20}}};
  for (const auto& limit : limits) {
    const auto confine = [&] {
      BecomeNobody();
      SetLimit(limit.first, limit.second);
    };
    ExpectOutcome("", confine, "exact on");
    ExpectOutcome("posix", confine, "exact on posix");
  }
}

TEST(BackendDeathTest, WorksWhereAFileSystemLacksAFeature) {
  ExpectOutcome(
      "", [] { ForbidCall(SYS_fcntl, EINVAL); }, "exact on");  // No O_DIRECT.
  ExpectOutcome(
      "", [] { ForbidCall(SYS_fallocate, EOPNOTSUPP); }, "exact on");
  ExpectOutcome(
      "", [] { ForbidCall(SYS_renameat2, EINVAL); }, "exact on");
}

}  // namespace
}  // namespace weft::io
