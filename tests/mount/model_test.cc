// The same random system calls on the mount and on a plain directory.
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <random>

#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

// Two of these with one seed make the same calls for as long as they get the same results.
class RandomCaller {
 public:
  RandomCaller(std::string top, uint64_t seed, bool with_attributes)
      : top_(std::move(top)), random_(seed), with_attributes_(with_attributes) {}
  RandomCaller(const RandomCaller&) = delete;
  ~RandomCaller() { std::ranges::for_each(files_, close); }

  // Says what it did, and what came of it.
  std::string Call() {
    story_.clear();
    const auto kind = static_cast<int>(Below(26));
    const int64_t result = kind < 12 ? CallByName(kind) : CallOnFile(kind - 12);
    return fmt::format("call {}{} gives {}", kind, story_, result < 0 ? -errno : result);
  }

 private:
  uint64_t Below(uint64_t end) { return random_() % end; }
  off_t Offset() { return static_cast<off_t>(Below(2) != 0 ? Below(200'000) : Below(40) * 4096); }
  size_t Length() { return 1 + Below(Below(4) == 0 ? 100'000 : 5000); }

  std::string Path() {
    std::string name(1, static_cast<char>('a' + Below(6)));
    while (Below(3) == 0) name += {'/', static_cast<char>('a' + Below(3))};
    story_ += " " + name;
    return top_ + "/" + name;
  }

  int64_t Tell(int64_t result, std::string_view bytes) {
    if (result >= 0) story_ += fmt::format(" {:x}", std::hash<std::string_view>()(bytes));
    return result;
  }

  int64_t Tell(int result, const struct stat& status) {
    if (result != 0) return result;
    story_ += fmt::format(" {:o}", status.st_mode);
    if (S_ISDIR(status.st_mode)) return 0;  // File systems count these in different ways.
    story_ += fmt::format(" {} links", status.st_nlink);
    return status.st_size;
  }

  int64_t CallByName(int kind) {
    const std::string path = Path();
    const char* name = path.c_str();
    struct stat status {};
    switch (kind) {
      case 0:
        return mkdir(name, 0777);
      case 1:
        return rmdir(name);
      case 2:
        return unlink(name);
      case 3:
        return link(name, Path().c_str());
      case 4:
        return symlink(Below(2) != 0 ? "a" : "b/c", name);
      case 5: {
        const auto flags = static_cast<unsigned>(Below(3));
        return renameat2(AT_FDCWD, name, AT_FDCWD, Path().c_str(), flags);
      }
      case 6:
        return chmod(name, static_cast<mode_t>(0700 | Below(0100)));
      case 7:
        return truncate(name, Offset());
      case 8:
        return Tell(lstat(name, &status), status);
      default: {
        int flags = Below(3) == 0 ? O_WRONLY : O_RDWR;
        for (const int flag : {O_EXCL, O_TRUNC, O_APPEND}) flags |= Below(6) == 0 ? flag : 0;
        const int opened = open(name, flags | O_CREAT | O_CLOEXEC, 0666);
        if (opened >= 0) close(std::exchange(files_.at(Below(files_.size())), opened));
        return std::min(opened, 0);
      }
    }
  }

  int64_t WriteThroughMap(int file) {
    struct stat status {};
    if (fstat(file, &status) != 0 || status.st_size == 0) return 0;
    const auto size = static_cast<size_t>(status.st_size);
    void* map = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (map == MAP_FAILED) return -1;
    const size_t offset = Below(size);
    const size_t length = std::min(Length(), size - offset);
    std::ranges::copy(RandomBytes(length, random_()), static_cast<char*>(map) + offset);
    return munmap(map, size);
  }

  int64_t CallOnFile(int kind) {
    const int file = files_.at(Below(files_.size()));
    const off_t offset = Offset();
    const size_t length = Length();
    std::string bytes = RandomBytes(length, random_());
    const char* attribute = Below(2) != 0 ? "user.a" : "user.b";
    struct stat status {};
    story_ += fmt::format(" at {}+{}", offset, length);
    switch (kind >= 7 && kind <= 9 && !with_attributes_ ? 0 : kind) {
      case 0:
        return Tell(fstat(file, &status), status);
      case 1:
        return ftruncate(file, offset);
      case 2:
        return fallocate(file, Below(4) == 0 ? 0 : FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
                         offset, static_cast<off_t>(length));
      case 3:
        return WriteThroughMap(file);
      case 4:
        return Below(4) == 0 ? fsync(file) : flock(file, LOCK_NB | LOCK_EX);
      case 5:
      case 6:
        return Tell(pread(file, bytes.data(), length, offset), bytes);
      case 7:
        return fsetxattr(file, attribute, bytes.data(), length % 100, static_cast<int>(Below(3)));
      case 8:
        return Tell(fgetxattr(file, attribute, bytes.data(), length % 200), bytes);
      case 9:
        return fremovexattr(file, attribute);
      default:
        return pwrite(file, bytes.data(), length, offset);
    }
  }

  std::string top_;
  std::mt19937_64 random_;
  bool with_attributes_;
  std::array<int, 4> files_ = {-1, -1, -1, -1};
  std::string story_;
};

using MountModel = MountFixture;
WEFT_SUITE_ON_BOTH_BACK_ENDS(MountModel);

TEST_P(MountModel, RandomCallsGiveWhatAPlainDirectoryGives) {
  const char* given = std::getenv("WEFT_MOUNT_SEEDS");
  const uint64_t seeds = given == nullptr ? 3 : std::stoull(given);
  const bool with_attributes = setxattr(folder_.path().c_str(), "user.a", "", 0, 0) == 0;
  for (uint64_t seed = 0; seed < seeds; ++seed) {
    Do(fmt::format("mkdir -p plain/{0} m/{0}", seed));
    RandomCaller plain(folder_ / fmt::format("plain/{}", seed), seed, with_attributes);
    RandomCaller mounted(folder_ / fmt::format("m/{}", seed), seed, with_attributes);
    for (int step = 0; step < 700; ++step) {
      ASSERT_EQ(mounted.Call(), plain.Call()) << "seed " << seed << ", step " << step;
    }
  }
  StopServer();
  Do("rm -r d1 d4");
  StartServer("ro");
  const std::string describe = R"(
    find . -mindepth 1 -type d -printf '%p %m\n' -o -printf '%p %y %m %n %s %l\n' | sort
    find . -type f -exec cksum {} + | sort)";
  EXPECT_EQ(Do("cd m" + describe), Do("cd plain" + describe));
}

}  // namespace
}  // namespace weft::test
