#include "tests/tools/pool_fixture.h"

#include <glob.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <span>

namespace weft::test {

void PoolFixture::SetUp() {
  const RunResult info = RunWeft({"info"}, Options());
  if (info.exit_code == 1 && GetParam() == std::string("uring")) GTEST_SKIP() << info.err;
}

RunOptions PoolFixture::Options() const {
  return {.environment = {std::string("WEFT_IO=") + GetParam(), "LC_ALL=C", "TZ=UTC"},
          .directory = folder_.path()};
}

RunResult PoolFixture::Expect(int exit_code, const std::string& script, std::string_view message) {
  RunResult result = RunShell("set -e\n" + script, Options());
  EXPECT_TRUE(result.exit_code == exit_code && result.err.find(message) != std::string::npos)
      << script << "\nshould give exit code " << exit_code << " and say '" << message << "', but:\n"
      << result;
  return result;
}

std::string PoolFixture::Do(const std::string& script) {
  std::string out = Expect(0, script).out;
  if (out.ends_with('\n')) out.pop_back();
  return out;
}

void PoolFixture::ExpectRefusal(int exit_code, const std::string& script,
                                std::string_view message) {
  const std::string before = Fingerprint(".");
  const std::string err = Expect(exit_code, script, message).err;
  const std::string error = err.substr(std::min(err.find("weft: error: "), err.size()));
  EXPECT_EQ(std::ranges::count(error, '\n'), 1) << script << '\n' << err;
  EXPECT_EQ(Fingerprint("."), before) << script;
}

void PoolFixture::Init(const std::string& arguments) {
  Do("weft init p --block-size 4k --segment-size 256k " + arguments);
}

std::string PoolFixture::Write(const std::string& path, size_t size) {
  std::string content = RandomBytes(size, ++seed_);
  WriteFile(folder_ / path, content);
  return content;
}

void PoolFixture::PutTree() {
  Write("tree/large", 2 * kSegment + 12345);
  for (size_t i = 0; i < 10; ++i) Write("tree/small/" + std::to_string(i), 1000 * i);
  Do("weft put p tree");
}

std::string PoolFixture::ExpectTreeIsExact() {
  return Expect(0, R"(
    describe() { find "$1" -printf '%P %y %m %T@ %l\n' | sort; }
    weft get -q p tree copy
    diff -r --no-dereference tree copy
    diff -a <(describe tree) <(describe copy)
    chmod -R u+w copy; rm -r copy)")
      .err;
}

std::string PoolFixture::Status(const std::string& filter) {
  return Do("(weft status p --json || true) | jq -cr '" + filter + "'");
}

std::string PoolFixture::Fingerprint(const std::string& paths) {
  return Do("find " + paths + R"( -type f -printf '%p %T@\n' -exec cksum {} + -o -print | sort)");
}

std::vector<std::string> PoolFixture::Shards(const std::string& folders) {
  std::vector<std::string> shards;
  for (const char* pattern : {"/segments/*.*[0-9]", "/*.weft"}) {
    glob_t found{};
    glob((folder_ / (folders + pattern)).c_str(), 0, nullptr, &found);
    for (const char* path : std::span(found.gl_pathv, found.gl_pathc)) {
      shards.push_back(std::filesystem::path(path).lexically_relative(folder_.path()));
    }
    globfree(&found);
  }
  return shards;
}

Place PoolFixture::Locate(const std::string& content, size_t offset, const std::string& folders) {
  for (const std::string& shard : Shards(folders)) {
    const size_t found = ReadFile(folder_ / shard).find(content.substr(offset, 16));
    if (found != std::string::npos) return {shard, found};
  }
  throw std::runtime_error("no shard holds the bytes at " + std::to_string(offset));
}

void PoolFixture::Flip(const Place& place, size_t length) {
  std::string bytes = ReadFile(folder_ / place.file).substr(place.offset, length);
  ASSERT_EQ(bytes.size(), length) << place.file;
  for (char& byte : bytes) byte = static_cast<char>(~byte);
  std::fstream file(folder_ / place.file, std::ios::in | std::ios::out | std::ios::binary);
  ASSERT_TRUE(file.seekp(static_cast<std::streamoff>(place.offset)) << bytes << std::flush);
}

bool Eventually(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(20);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    usleep(10000);
  }
  return true;
}

}  // namespace weft::test
