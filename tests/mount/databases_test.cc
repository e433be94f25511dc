#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

class Sqlite : public MountFixture {
 protected:
  void SetUp() override {
    if (Lacks("sqlite3")) GTEST_SKIP() << "sqlite3 is not installed";
    MountFixture::SetUp();
  }
};
WEFT_SUITE_ON_ONE_BACK_END(Sqlite, "posix");

TEST_P(Sqlite, ItKeepsEveryAcknowledgedRowThroughKills) {
  for (const std::string journal : {"delete", "wal", "wal"}) {
    Do("sqlite3 m/db 'pragma journal_mode=" + journal +
       "; create table if not exists t(n integer primary key, b)'; : >acknowledged");
    Process client({"bash", "-c", R"(
      yes 'insert into t(b) values(randomblob(9000)); select max(n) from t;' |
        stdbuf -oL sqlite3 -bail -cmd 'pragma synchronous=extra' m/db >acknowledged)"},
                   Options());
    ASSERT_TRUE(Eventually([&] { return Number("wc -l <acknowledged") >= 3; }));
    KillServer();
    client.Wait();
    StartServer();
    EXPECT_EQ(Do("sqlite3 m/db 'pragma integrity_check'"), "ok");
    EXPECT_GE(Number("sqlite3 m/db 'select count(*) from t'"), Number("tail -1 acknowledged"));
  }
}

// Whoever closes last makes a checkpoint, while the next one opens the file.
TEST_P(Sqlite, ThreeWritersInWalModeLoseNoRowBesideOtherCommands) {
  const char* given = std::getenv("WEFT_MOUNT_SEEDS");
  Do("sqlite3 m/db 'pragma journal_mode=wal; create table t(b)'; : >acknowledged");
  Do("rounds=" + std::string(given == nullptr ? "40" : given) + R"(
    write() {
      for ((i = 0; i < rounds; ++i)); do
        echo .open m/db; echo .timeout 60000
        echo "insert into t values(randomblob(9000)) returning 'done';"
        echo .open :memory:; echo .system sleep 0.0$((RANDOM % 4))$((RANDOM % 10))
      done | sqlite3 -bail >>acknowledged
    }
    until [[ -e stop ]]; do dd if=/dev/zero of=m/dd bs=1M count=1 conv=fsync status=none; done &
    until [[ -e stop ]]; do weft snapshot create p --keep 2 -q; sleep 0.3; done &
    trap 'touch stop; wait' EXIT
    write & one=$!; write & two=$!; write; wait $one; wait $two)");
  EXPECT_GE(Number("wc -l <acknowledged"), 3U);
  EXPECT_EQ(Do("sqlite3 m/db 'pragma integrity_check; select count(*) from t'"),
            "ok\n" + Do("wc -l <acknowledged"));
}

}  // namespace
}  // namespace weft::test
