// The library's calls for mirroring, renaming and streams.
#include <gmock/gmock.h>
#include <sys/stat.h>
#include <unistd.h>

#include <thread>

#include "tests/support/temporary_folder.h"
#include "weft/pool.h"
#include "weft/weft.h"

namespace weft::test {
namespace {

TEST(TransferCalls, MirrorMoveAndReadASnapshotFromC) {
  const TemporaryFolder folder;
  const std::string tree = folder / "tree";
  const Pool cxx = Pool::Create(folder / "p", {folder / "d1", folder / "d2"});
  weft_pool* pool = nullptr;
  ASSERT_EQ(weft_pool_open(&pool, (folder / "p").c_str()), WEFT_OK);
  EXPECT_EQ(weft_pool_put_command(pool, "tree/old", "echo old", 0, nullptr), WEFT_OK);
  EXPECT_EQ(weft_pool_put_command(pool, "tree/old", "false", 0, nullptr), WEFT_ERROR_IO);
  cxx.CreateSnapshot({.name = "then"});

  WriteFile(folder / "tree/skipped", "");
  ASSERT_EQ(mkfifo((folder / "tree/pipe").c_str(), 0600), 0);
  ASSERT_EQ(link((folder / "tree/pipe").c_str(), (folder / "tree/twin").c_str()), 0);
  std::string actions;
  const auto note = [](void* context, int action, const char* name) {
    *static_cast<std::string*>(context) +=
        (action == WEFT_ACTION_STORE ? "+" : "-") + std::string(name);
  };
  const char* exclude = "skip*";
  for (const unsigned flags : {WEFT_DRY_RUN, WEFT_CHECKSUM}) {
    EXPECT_EQ(weft_pool_put_tree(pool, tree.c_str(), nullptr, &exclude, 1, note, &actions,
                                 flags | WEFT_DELETE | WEFT_ONE_FILE_SYSTEM, nullptr),
              WEFT_OK);
    EXPECT_EQ(std::exchange(actions, {}), "-tree/old+tree/pipe+tree/twin");
  }
  EXPECT_EQ(weft_pool_move(pool, "tree/pipe", "tree/twin", WEFT_NO_REPLACE, nullptr),
            WEFT_ERROR_EXISTS);
  EXPECT_EQ(weft_pool_move(pool, "tree", "moved", 0, nullptr), WEFT_OK);
  weft_entry last{};
  const auto keep = [](void* context, const weft_entry* entry) {
    *static_cast<weft_entry*>(context) = *entry;
    return 0;
  };
  EXPECT_EQ(weft_pool_list(pool, "moved", keep, &last, 0, nullptr), WEFT_OK);
  EXPECT_EQ(last.type, WEFT_TYPE_FIFO);
  EXPECT_EQ(last.links, 2U);
  EXPECT_EQ(last.inode, cxx.Open().Find("moved/pipe").value_or(Entry{}).inode);

  weft_pool* then = nullptr;
  ASSERT_EQ(weft_snapshot_open(&then, pool, "then"), WEFT_OK);
  EXPECT_EQ(weft_pool_list(then, "tree", keep, &last, 0, nullptr), WEFT_OK);
  EXPECT_EQ(last.data_bytes, 4U);
  EXPECT_EQ(weft_pool_get(then, "tree", tree.c_str(), WEFT_UPDATE, nullptr), WEFT_OK);
  EXPECT_EQ(ReadFile(folder / "tree/old"), "old\n");
  weft_pool_close(then);
  weft_pool_close(pool);
}

TEST(TransferCalls, WhileASourceBlocksOthersWriteAndCallbacksStayOnItsThread) {
  const TemporaryFolder folder;
  const Pool other = Pool::Create(folder / "p", {folder / "d1", folder / "d2"});
  const std::thread::id caller = std::this_thread::get_id();
  const auto is_elsewhere = [&] { return std::this_thread::get_id() != caller; };
  const Pool pool(folder / "p", {.cancelled = is_elsewhere});
  uint8_t calls = 0;
  pool.PutStream(
      [&](std::span<uint8_t> buffer) {
        EXPECT_FALSE(is_elsewhere());
        // The commit in between must neither see this nor overwrite it.
        buffer[0] = ++calls;
        if (calls == 3) other.PutCommand("echo", "beside");
        return calls <= 4 ? size_t{1} : 0;
      },
      "stream");
  other.Get("stream", folder / "copy");
  EXPECT_EQ(ReadFile(folder / "copy"), "\1\2\3\4");
  EXPECT_EQ(other.Scrub().fault_count, 0U);
}

}  // namespace
}  // namespace weft::test
