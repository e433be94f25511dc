// LMDB writes with pwrite, and reads the same pages through a mapping.
#include <lmdb.h>

#include <atomic>
#include <list>
#include <memory>

#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

void Require(int code) {
  if (code != 0) throw std::runtime_error(mdb_strerror(code));
}

// Row n has the key n, and bytes that follow from it.
class Ledger {
 public:
  Ledger(const std::string& path, unsigned flags) {
    Require(mdb_env_create(&environment_));
    Require(mdb_env_set_mapsize(environment_, 64 * kMiB));
    Require(mdb_env_open(environment_, path.c_str(), flags | MDB_NOSUBDIR, 0644));
  }
  Ledger(const Ledger&) = delete;
  ~Ledger() { mdb_env_close(environment_); }

  // Gives the number of rows afterwards.
  size_t Append() {
    Transaction transaction = Begin(0);
    size_t row = Count(transaction);
    std::string bytes = Row(row);
    MDB_val key{sizeof row, &row};
    MDB_val value{bytes.size(), bytes.data()};
    Require(mdb_put(transaction.get(), table_, &key, &value, MDB_NOOVERWRITE));
    Require(mdb_txn_commit(transaction.release()));
    return row + 1;
  }

  size_t CheckAll() {
    const Transaction transaction = Begin(MDB_RDONLY);
    const size_t rows = Count(transaction);
    for (size_t row = 0; row < rows; ++row) {
      MDB_val key{sizeof row, &row};
      MDB_val value{};
      Require(mdb_get(transaction.get(), table_, &key, &value));
      const std::string_view bytes(static_cast<const char*>(value.mv_data), value.mv_size);
      Require(bytes == Row(row) ? 0 : MDB_CORRUPTED);
    }
    return rows;
  }

 private:
  using Transaction = std::unique_ptr<MDB_txn, decltype(&mdb_txn_abort)>;

  static std::string Row(size_t row) { return RandomBytes(1 + row * 997 % 6000, row); }

  Transaction Begin(unsigned flags) {
    MDB_txn* begun = nullptr;
    Require(mdb_txn_begin(environment_, nullptr, flags, &begun));
    Transaction transaction(begun, mdb_txn_abort);
    Require(mdb_dbi_open(begun, nullptr, 0, &table_));
    return transaction;
  }

  size_t Count(const Transaction& transaction) const {
    MDB_stat status{};
    Require(mdb_stat(transaction.get(), table_, &status));
    return status.ms_entries;
  }

  MDB_env* environment_ = nullptr;
  MDB_dbi table_ = 0;
};

using Lmdb = MountFixture;
WEFT_SUITE_ON_ONE_BACK_END(Lmdb, "posix");

TEST_P(Lmdb, ThreeProgramsSeeAndKeepEveryAcknowledgedRowThroughKills) {
  const Mapping memory(sizeof(std::atomic<size_t>));
  auto& acknowledged = memory.As<std::atomic<size_t>>();
  for (const unsigned flags : {0U, unsigned{MDB_WRITEMAP}}) {
    const std::string path = folder_ / ("m/db" + std::to_string(flags));
    acknowledged = Ledger(path, flags).Append();
    std::list<Child> programs;
    for (int i = 0; i < 3; ++i) {
      programs.emplace_back([&] {
        for (Ledger ledger(path, flags);;) {
          const size_t rows = ledger.Append();
          if (rows > acknowledged) acknowledged = rows;
          const size_t least = acknowledged;
          Require(ledger.CheckAll() >= least ? 0 : MDB_NOTFOUND);
        }
      });
    }
    Do("weft snapshot create p");
    EXPECT_TRUE(Eventually([&] { return acknowledged >= 40; }));
    EXPECT_TRUE(std::ranges::none_of(programs, &Child::HasEnded));
    KillServer();
    programs.clear();
    StartServer();
    EXPECT_GE(Ledger(path, flags).CheckAll(), acknowledged);
  }
}

}  // namespace
}  // namespace weft::test
