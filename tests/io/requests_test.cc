// Reads, writes and syncs of real files, on both back ends.
#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <algorithm>
#include <random>

#include "io/calls.h"
#include "io/real_file.h"
#include "io/real_file_system.h"
#include "tests/support/temporary_folder.h"

namespace weft::io {
namespace {

constexpr size_t kLargeBytes = 2 * RealFile::kSmallBytes;

// A real queue behind a kernel that misbehaves: calls are cut short, held back, or refused.
class UnrulyQueue final : public Queue {
 public:
  using Refusal = std::function<int(const Call&)>;  // An errno value, or 0.

  UnrulyQueue(std::unique_ptr<Queue> queue, Refusal refusal)
      : queue_(std::move(queue)), refusal_(std::move(refusal)) {}

  void Add(CallRef call) override {
    const int code = random_() % 8 == 0 ? EINTR : refusal_(*call);
    if (code != 0) {
      call->result = -code;
      held_.push_back(std::move(call));
      return;
    }
    if (!call->pieces.empty()) {
      call->pieces.resize(1 + random_() % call->pieces.size());
      size_t& last_bytes = call->pieces.back().iov_len;
      if (!call->direct) last_bytes = 1 + random_() % last_bytes;
    }
    queue_->Add(std::move(call));
  }

  std::vector<CallRef> Collect(Duration timeout) override {
    for (CallRef& call : queue_->Collect(held_.empty() ? timeout : Duration::zero())) {
      held_.push_back(std::move(call));
    }
    std::shuffle(held_.begin(), held_.end(), random_);
    std::vector<CallRef> calls;
    for (; calls.size() < held_.size(); held_.pop_back()) calls.push_back(std::move(held_.back()));
    return calls;
  }

 private:
  std::unique_ptr<Queue> queue_;
  Refusal refusal_;
  std::vector<CallRef> held_;
  std::mt19937_64 random_{1};
};

class Requests : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    if (!OpenQueue()) GTEST_SKIP() << OpenUringQueue().refusal;
    files = std::make_unique<RealFileSystem>(OpenQueue());
  }

  static std::unique_ptr<Queue> OpenQueue() {
    return GetParam() == "uring" ? OpenUringQueue().queue : OpenThreadQueue();
  }

  void Misbehave(UnrulyQueue::Refusal refusal) {
    files = std::make_unique<RealFileSystem>(
        std::make_unique<UnrulyQueue>(OpenQueue(), std::move(refusal)));
  }

  FileRef Open(Access access, Cache cache) {
    return files->Open(path, {.access = access, .cache = cache}).OrThrow(path);
  }

  // Submits all of `content` at once, in requests of three pieces from the pool's buffers.
  std::vector<RequestRef> StartAll(Operation operation, const FileRef& file,
                                   std::string_view content, size_t request_bytes) {
    std::vector<RequestRef> requests;
    for (size_t offset = 0; offset < content.size(); offset += request_bytes) {
      const std::string_view part = content.substr(offset, request_bytes);
      const RequestRef& request = requests.emplace_back(std::make_shared<Request>());
      *request = {operation, file, offset, {}, buffers.Take(request_bytes)};
      const auto memory = request->buffer->bytes().first(part.size());
      std::copy(part.begin(), part.end(), memory.begin());
      const size_t cut = std::min(kAlignment, part.size());
      request->pieces = {memory.first(cut), memory.first(0), memory.subspan(cut)};
      files->Submit(request);
      if (requests.size() % 4 == 0) files->Poll({});
    }
    return requests;
  }

  void ExpectRoundTrip(Cache cache, size_t bytes, size_t request_bytes) {
    const std::string content = test::RandomBytes(bytes, bytes);
    files->Remove(path);
    const FileRef file = Open(Access::kCreate, cache);
    files->Preallocate(*file, bytes + kLargeBytes);
    ASSERT_EQ(WaitAll(*files, StartAll(Operation::kWrite, file, content, request_bytes)).code, 0);
    ASSERT_EQ(files->Resize(*file, bytes).code, 0);
    ASSERT_EQ(Wait(*files, StartSync(*files, file)).code, 0);
    EXPECT_TRUE(test::ReadFile(path) == content);
    const auto read = ReadAt(*files, Open(Access::kRead, cache), 0, AlignUp(bytes + 1));
    ASSERT_EQ(read.status.code, 0);
    EXPECT_TRUE(std::string(read.value.begin(), read.value.end()) == content);
  }

  static bool IsDirect(File& file) {
    return (fcntl(RealFile::Of(file).descriptor(), F_GETFL) & O_DIRECT) != 0;
  }

  test::TemporaryFolder folder;
  std::string path = folder / "file";
  BufferPool buffers;
  std::unique_ptr<FileSystem> files;
};

TEST_P(Requests, OfAnySizeAndAlignmentAreExact) {
  for (const Cache cache : {Cache::kUse, Cache::kBypass, Cache::kBypassIfCold}) {
    for (const size_t bytes : {size_t{0}, size_t{1}, 4 * kLargeBytes, 4 * kLargeBytes + 1}) {
      ExpectRoundTrip(cache, bytes, kLargeBytes);
    }
    ExpectRoundTrip(cache, 4 * kLargeBytes, kLargeBytes + 13);
  }
}

TEST_P(Requests, MayOutnumberTheQueue) {
  const std::string content = test::RandomBytes(1000 * kAlignment, 1);
  const FileRef file = Open(Access::kCreate, Cache::kBypass);
  for (size_t offset = 0; offset < content.size(); offset += kAlignment) {
    const auto* bytes = reinterpret_cast<const uint8_t*>(content.data());
    StartWrite(*files, file, offset, {bytes + offset, kAlignment});
  }
  files.reset();  // Waits for those that nobody else does.
  EXPECT_TRUE(test::ReadFile(path) == content);
}

// The pool hands a buffer out again as soon as its request lets go of it.
TEST_P(Requests, ShortAndReorderedAreExactAndKeepTheirBuffers) {
  Misbehave([](const Call&) { return 0; });
  ExpectRoundTrip(Cache::kUse, 40 * kLargeBytes + 5, kLargeBytes);
  ExpectRoundTrip(Cache::kBypass, 40 * kLargeBytes + 5, kLargeBytes);
}

TEST_P(Requests, ThatFailLeaveTheRestOfTheirBatchExact) {
  Misbehave([](const Call& call) { return call.offset == 3 * kLargeBytes ? EIO : 0; });
  std::string content = test::RandomBytes(8 * kLargeBytes, 2);
  const auto requests =
      StartAll(Operation::kWrite, Open(Access::kCreate, Cache::kUse), content, kLargeBytes);
  for (const RequestRef& request : requests) {
    EXPECT_EQ(Wait(*files, request).code, request == requests[3] ? EIO : 0);
    EXPECT_FALSE(request->file || request->buffer);
  }
  content.replace(3 * kLargeBytes, kLargeBytes, kLargeBytes, '\0');
  EXPECT_TRUE(test::ReadFile(path) == content);
}

TEST_P(Requests, GoThroughTheCacheOnceDirectIoIsRefused) {
  int refused = 0;
  Misbehave([&](const Call& call) {
    if ((fcntl(call.descriptor, F_GETFL) & O_DIRECT) == 0 && !call.direct) return 0;
    ++refused;
    return EINVAL;
  });
  ExpectRoundTrip(Cache::kBypass, 8 * kLargeBytes, kLargeBytes);
  if (refused == 0) GTEST_SKIP() << "the temporary folder has no O_DIRECT";
}

TEST_P(Requests, BypassTheCacheOnlyAsAsked) {
  test::WriteFile(path, test::RandomBytes(4 * kLargeBytes + 1, 3));
  const auto reads_directly = [&](Cache cache) {
    const FileRef file = Open(Access::kRead, cache);
    EXPECT_EQ(ReadAt(*files, file, 0, 5 * kLargeBytes).value.size(), 4 * kLargeBytes + 1);
    return IsDirect(*file);
  };
  EXPECT_FALSE(reads_directly(Cache::kBypassIfCold));
  EXPECT_FALSE(reads_directly(Cache::kUse));
  const FileRef probe = Open(Access::kRead, Cache::kBypass);
  ReadAt(*files, probe, 0, kAlignment);
  if (!IsDirect(*probe)) GTEST_SKIP() << "the temporary folder has no O_DIRECT";
  EXPECT_TRUE(reads_directly(Cache::kBypass));
  ReadAt(*files, probe, 0, 1);  // Not aligned, so it drops the cached pages instead.
  EXPECT_TRUE(reads_directly(Cache::kBypassIfCold));
}

TEST_P(Requests, ThatAreSmallAndCachedNeedNoQueue) {
  test::WriteFile(path, "label");
  const BufferRef buffer = buffers.Take(kAlignment);
  const RequestRef request =
      Start(*files, Operation::kRead, Open(Access::kRead, Cache::kUse), 0, buffer->bytes(), buffer);
  EXPECT_TRUE(request->done);
  EXPECT_EQ(request->moved_bytes, 5U);
}

TEST_P(Requests, NeverWaitOnAFifo) {
  ASSERT_EQ(mkfifo(path.c_str(), 0600), 0);
  for (const Cache cache : {Cache::kUse, Cache::kBypass}) {
    EXPECT_EQ(ReadAt(*files, Open(Access::kRead, cache), 0, kLargeBytes).status.code, ESPIPE);
  }
}

TEST_P(Requests, ExcuseOnlyDirectoriesFromASyncThatIsNotSupported) {
  bool refused = false;
  Misbehave([&](const Call&) {
    refused = true;
    return EINVAL;
  });
  EXPECT_EQ(Wait(*files, StartDirectorySync(*files, folder.path())).code, 0);
  if (!refused) GTEST_SKIP() << "the temporary folder is in memory";
  EXPECT_EQ(Wait(*files, StartSync(*files, Open(Access::kCreate, Cache::kUse))).code, EINVAL);
}

TEST_P(Requests, NeedNotBeInFlightForPollToWait) {
  const Duration start = files->Now();
  int polls = 0;
  for (; files->Now() - start < std::chrono::milliseconds(20); ++polls) {
    files->Poll(std::chrono::milliseconds(20));
  }
  EXPECT_LE(polls, 3);
}

INSTANTIATE_TEST_SUITE_P(Backends, Requests, testing::Values("uring", "posix"),
                         [](const auto& backend) { return backend.param; });

}  // namespace
}  // namespace weft::io
