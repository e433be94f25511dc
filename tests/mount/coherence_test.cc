// The kernel's cache is a second copy of each file. These tests try to make the two differ.
// tests/mount/old_kernel also runs them on Linux 6.1.
#include <fmt/format.h>
#include <sys/stat.h>

#include <array>
#include <atomic>
#include <chrono>
#include <list>
#include <random>
#include <thread>

#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

using namespace std::chrono_literals;

using MountCoherence = MountFixture;
WEFT_SUITE_ON_ONE_BACK_END(MountCoherence, "posix");

constexpr off_t kPage = 4096;

TEST_P(MountCoherence, AReadBesideAWriteThatWaitsForTheTurnDoesNotHideIt) {
  Do("head -c 8192 /dev/zero | tr '\\0' o | weft put p - file");
  const Descriptor writer = Open("m/file", O_RDWR);
  writer.Read(0, 2 * kPage);
  std::vector<Descriptor> turn = TakeTheTurn();
  std::jthread write([&] { writer.Write(0, std::string(kPage, 'N')); });
  std::this_thread::sleep_for(500ms);
  std::optional<Descriptor> reader;
  std::jthread read([&] { reader.emplace(Open("m/file", O_RDONLY)).Read(0, 100); });
  std::this_thread::sleep_for(500ms);
  turn.clear();
  write.join();
  read.join();
  writer.Resize(2 * kPage);
  writer.Sync();
  EXPECT_EQ(writer.Read(0, 4), "NNNN");
  EXPECT_EQ(reader.value().Read(0, 4), "NNNN");
}

TEST_P(MountCoherence, AMappingShowsAndKeepsAWriteThroughAWriteOnlyDescriptor) {
  {
    const Descriptor write_only = Open("m/file", O_WRONLY | O_CREAT);
    write_only.Resize(kPage);
    const Mapping mapping(kPage, *Open("m/file", O_RDWR));
    EXPECT_EQ(mapping[100], 0);
    write_only.Write(100, "W");
    write_only.Sync();
    EXPECT_EQ(mapping[100], 'W');
    mapping[0] = 'M';
    mapping.Sync();
  }
  EXPECT_EQ(Do("weft get p file - | tr -d '\\0'"), "MW");
}

// A sparse file with one byte stored through a mapping, and not yet written back.
class DirtyMapping : public MountFixture {
 protected:
  static constexpr off_t kSize = 4096 * kPage;
  static constexpr off_t kStored = 2000 * kPage + 7;

  void SetUp() override {
    MountFixture::SetUp();
    if (IsSkipped() || HasFatalFailure()) return;
    file_.emplace(Open("m/file", O_RDWR | O_CREAT)).Resize(kSize);
    mapping_.emplace(kSize, **file_)[kStored] = 'M';
  }

  void TearDown() override {
    Close();
    MountFixture::TearDown();
  }

  void Close() {
    mapping_.reset();
    file_.reset();
  }

  // What is not zero in the pool, once the page is written back.
  std::string Stored(const std::string& name = "file") {
    Close();
    return Do("sync m; weft get p " + name + " - | tr -d '\\0'");
  }

  std::optional<Descriptor> file_;
  std::optional<Mapping> mapping_;
};
WEFT_SUITE_ON_ONE_BACK_END(DirtyMapping, "posix");

TEST_P(DirtyMapping, ItsBytesAreNoHole) {
  const off_t data = lseek(**file_, 0, SEEK_DATA);
  EXPECT_TRUE(data > 0 && data <= kStored) << data;
  const off_t hole = lseek(**file_, kStored, SEEK_HOLE);
  EXPECT_TRUE(hole > kStored && hole < kSize) << hole;
  struct stat status {};
  fstat(**file_, &status);
  EXPECT_GT(status.st_blocks, 0);
}

TEST_P(DirtyMapping, EveryWayToReadSeesIt) {
  const Descriptor direct = Open("m/file", O_RDONLY | O_DIRECT);
  const Descriptor copy = Open("m/copy", O_WRONLY | O_CREAT);
  off_t from = kStored;
  EXPECT_EQ(copy_file_range(**file_, &from, *copy, nullptr, 1, 0), 1);
  (*mapping_)[kStored + 1] = 'N';
  EXPECT_EQ(direct.Read(kStored, 2), "MN");
  EXPECT_EQ(Stored("copy"), "M");
}

TEST_P(DirtyMapping, ItUndoesNoOtherChangeToItsPage) {
  Open("m/file", O_WRONLY).Write(kStored + 1, "a");
  (*mapping_)[kStored + 2] = 'b';
  Open("m/file", O_WRONLY | O_DIRECT).Write(kStored + 3, "c");
  (*mapping_)[kStored + 4] = 'x';
  EXPECT_EQ(fallocate(**file_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, kStored + 4, 1), 0);
  (*mapping_)[kStored + 5] = 'd';
  (*mapping_)[kStored + 6] = 'y';
  file_->Resize(kStored + 6);
  file_->Resize(kSize);
  EXPECT_EQ(Stored(), "Mabcd");
}

TEST_P(DirtyMapping, ItDoesNotUndoATimeThatIsSetLater) {
  const std::array<timespec, 2> times = {{{1000, 0}, {1000, 0}}};
  ASSERT_EQ(futimens(**file_, times.data()), 0);
  mapping_->Sync();
  const auto mtime = [&] {
    struct statx status {};
    statx(**file_, "", AT_EMPTY_PATH | AT_STATX_FORCE_SYNC, STATX_MTIME, &status);
    return status.stx_mtime.tv_sec;
  };
  EXPECT_EQ(mtime(), 1000);
  (*mapping_)[kStored] = 'N';
  mapping_->Sync();
  EXPECT_GT(mtime(), 1000);
}

// Each program counts in bytes of its own, and checks the others'. The bytes share their pages.
class Counting {
 public:
  static constexpr size_t kPrograms = 4;
  static constexpr size_t kPages = 6;
  static constexpr size_t kCounters = kPrograms * kPages;
  static constexpr off_t kSize = kPages * kPage;

  struct Shared {
    std::array<std::atomic<uint64_t>, kCounters> begun;     // What a write is putting there.
    std::array<std::atomic<uint64_t>, kCounters> returned;  // The same, once it has returned.
    std::atomic<bool> stop;
  };

  static off_t Offset(size_t counter) {
    return static_cast<off_t>(counter / kPrograms * kPage + counter % kPrograms * 100);
  }

  Counting(std::string path, Shared& shared, size_t program, uint64_t seed)
      : path_(std::move(path)), shared_(shared), program_(program), random_(seed) {}

  void Step() {
    switch (random_() % 16) {
      case 0:
        return file_.Resize(kSize + (random_() % 2 == 0 ? 0 : kPage + 1));
      case 1:
        file_ = Descriptor(path_, O_RDWR);
        return;
      case 2:
        if (random_() % 8 == 0) file_.Sync();
        return;
      case 3:
        posix_fadvise(*file_, 0, 0, POSIX_FADV_DONTNEED);
        return;
      case 4:
      case 5:
      case 6:
      case 7:
      case 8:
        return Count(random_() % kPages * kPrograms + program_);
      default:
        return Check(random_() % kCounters);
    }
  }

 private:
  void Count(size_t counter) {
    const uint64_t next = ++shared_.begun.at(counter);
    const std::string byte(1, static_cast<char>(next));
    const off_t offset = Offset(counter);
    switch (random_() % 4) {
      case 0:
        mapping_[static_cast<size_t>(offset)] = byte[0];
        break;
      case 1:
        Descriptor(path_, O_WRONLY).Write(offset, byte);
        break;
      case 2:
        write_only_.Write(offset, byte);
        break;
      default:
        file_.Write(offset, byte);
    }
    shared_.returned.at(counter) = next;
  }

  void Check(size_t counter) {
    const uint64_t least = shared_.returned.at(counter);
    const off_t offset = Offset(counter);
    const uint64_t way = random_() % 4;
    const char seen = way == 0   ? mapping_[static_cast<size_t>(offset)]
                      : way == 1 ? Descriptor(path_, O_RDONLY).Read(offset, 1).at(0)
                      : way == 2 ? direct_.Read(offset, 1).at(0)
                                 : file_.Read(offset, 1).at(0);
    const uint64_t most = shared_.begun.at(counter);
    if (static_cast<uint8_t>(static_cast<uint8_t>(seen) - least) <= most - least) return;
    throw std::runtime_error(fmt::format("way {} to read byte {} gave {}, and not {} to {}", way,
                                         offset, static_cast<uint8_t>(seen), least, most));
  }

  std::string path_;
  Shared& shared_;
  size_t program_;
  std::mt19937_64 random_;
  Descriptor file_{path_, O_RDWR};
  Descriptor write_only_{path_, O_WRONLY};
  Descriptor direct_{path_, O_RDONLY | O_DIRECT};
  Mapping mapping_{kSize, *file_};
};

TEST_P(MountCoherence, EachReadOfEachProgramShowsEveryWriteThatHasReturned) {
  const char* given = std::getenv("WEFT_MOUNT_SEEDS");
  const uint64_t rounds = given == nullptr ? 4 : std::stoull(given);
  Open("m/file", O_WRONLY | O_CREAT).Resize(Counting::kSize);
  const Mapping memory(sizeof(Counting::Shared));
  auto& shared = memory.As<Counting::Shared>();
  for (uint64_t seed = 0; seed < rounds; ++seed) {
    shared.stop = false;
    std::list<Child> programs;
    for (size_t program = 0; program < Counting::kPrograms; ++program) {
      programs.emplace_back([&] {
        Counting counting(folder_ / "m/file", shared, program, seed * 100 + program);
        for (int step = 0; step < 500 || !shared.stop; ++step) counting.Step();
      });
    }
    Do(seed % 2 == 0 ? "weft snapshot create p --keep 1" : "echo | weft put p - other");
    shared.stop = true;
    for (Child& program : programs) ASSERT_TRUE(program.Succeeds()) << "seed " << seed;
  }
  StopServer();
  const std::string stored = Expect(0, "weft get p file -").out;
  for (size_t counter = 0; counter < Counting::kCounters; ++counter) {
    EXPECT_EQ(stored.at(static_cast<size_t>(Counting::Offset(counter))),
              static_cast<char>(shared.returned.at(counter)));
  }
}

}  // namespace
}  // namespace weft::test
