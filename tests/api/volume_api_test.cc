// The C calls on a volume.
#include <array>

#include "tests/api/volume_fixture.h"
#include "weft/weft.h"

namespace weft::test {
namespace {

TEST_F(VolumeTest, TheCCallsDoTheSame) {
  Init(3, VolumeMode::kReadOnly);
  EXPECT_EQ(ErrnoOf([&] { Make("refused"); }), EROFS);
  weft_pool* handle = nullptr;
  weft_volume* volume = nullptr;
  ASSERT_EQ(weft_pool_open(&handle, pool_file_.c_str()), WEFT_OK);
  EXPECT_EQ(weft_volume_open(&volume, handle, 3, nullptr), WEFT_ERROR_INVALID_ARGUMENT);
  ASSERT_EQ(weft_volume_open(&volume, handle, WEFT_VOLUME_WRITABLE, nullptr), WEFT_OK);
  weft_pool_close(handle);
  const auto ok = [](int result) { EXPECT_EQ(result, WEFT_OK) << weft_last_error(); };
  const auto refused = [](int result, int number) {
    EXPECT_TRUE(result != WEFT_OK && weft_volume_errno() == number) << weft_last_error();
  };
  weft_node like{.type = WEFT_TYPE_DIRECTORY, .mode = 0750};
  weft_node directory{};
  weft_node node{};
  ok(weft_volume_create(volume, WEFT_ROOT_NODE, "d", &like, nullptr, &directory));
  refused(weft_volume_create(volume, WEFT_ROOT_NODE, "d", &like, nullptr, nullptr), EEXIST);
  refused(weft_volume_create(volume, WEFT_ROOT_NODE, "a/b", &like, nullptr, nullptr), EINVAL);
  refused(weft_volume_create(volume, WEFT_ROOT_NODE, nullptr, &like, nullptr, nullptr), EINVAL);
  std::array<char, 16> text{};
  size_t count = 0;
  like.type = WEFT_TYPE_SYMLINK;
  ok(weft_volume_create(volume, directory.id, "link", &like, "f", &node));
  ok(weft_volume_readlink(volume, node.id, text.data(), text.size(), &count));
  EXPECT_EQ(std::string(text.data(), count), "f");
  like.type = WEFT_TYPE_FILE;
  ok(weft_volume_create(volume, directory.id, "f", &like, nullptr, &node));

  weft_volume_file* file = nullptr;
  uint64_t found = 0;
  ok(weft_volume_file_open(&file, volume, node.id, 1));
  ok(weft_volume_file_write(file, 2, "warp weft", 9, &count));
  ok(weft_volume_file_punch(file, 6, 1));
  ok(weft_volume_file_find_data(file, 0, &found));
  ok(weft_volume_file_find_hole(file, found, &found));
  EXPECT_EQ(found, 6U);
  refused(weft_volume_file_find_data(file, 11, &found), ENXIO);
  refused(weft_volume_file_write(file, INT64_MAX, "x", 1, &count), EFBIG);
  ok(weft_volume_file_read(file, 7, text.data(), text.size(), &count));
  EXPECT_EQ(std::string(text.data(), count), "weft");
  ok(weft_volume_file_sync(file));
  ok(weft_volume_file_close(file));

  ok(weft_volume_set_attribute(volume, node.id, "user.a", "value", 5, WEFT_ATTRIBUTE_CREATE));
  refused(weft_volume_get_attribute(volume, node.id, "user.a", text.data(), 4, &count), ERANGE);
  ok(weft_volume_list_attributes(volume, node.id, text.data(), text.size(), &count));
  EXPECT_EQ(std::string(text.data(), count), std::string("user.a\0", 7));
  ok(weft_volume_remove_attribute(volume, node.id, "user.a"));
  refused(weft_volume_get_attribute(volume, node.id, "user.a", nullptr, 0, &count), ENODATA);
  like.size = 9;
  ok(weft_volume_change(volume, node.id, &like, WEFT_SET_SIZE));
  ok(weft_volume_link(volume, node.id, WEFT_ROOT_NODE, "g"));
  ok(weft_volume_rename(volume, directory.id, "f", WEFT_ROOT_NODE, "h", WEFT_RENAME_KEEP));
  refused(weft_volume_rmdir(volume, WEFT_ROOT_NODE, "d"), ENOTEMPTY);
  ok(weft_volume_unlink(volume, directory.id, "link"));
  refused(weft_volume_lookup(volume, directory.id, "link", nullptr), ENOENT);
  std::string listed;
  const auto visit = [](void* context, const char* name, const weft_node* one) {
    *static_cast<std::string*>(context) += name + std::to_string(one->links);
    return 0;
  };
  ok(weft_volume_list(volume, WEFT_ROOT_NODE, "d", visit, &listed));
  EXPECT_EQ(listed, "g2h2");
  ok(weft_volume_close(volume));
  VolumeFile committed = volume_->Open(volume_->LookUp(kRootNode, "h").value().inode);
  EXPECT_EQ(Content(committed), std::string("\0\0warp\0we", 9));
}

TEST_F(VolumeTest, TheCCallsOfAServerWithACacheDoTheSame) {
  Init(3, VolumeMode::kReadOnly);
  Put("old", "bytes");
  pool().CreateSnapshot({.name = "s"});
  const auto ok = [](int result) { EXPECT_EQ(result, WEFT_OK) << weft_last_error(); };
  weft_pool* handle = nullptr;
  weft_volume* volume = nullptr;
  weft_volume* other = nullptr;
  ok(weft_pool_open(&handle, pool_file_.c_str()));
  constexpr unsigned kFlags =
      WEFT_VOLUME_EXCLUSIVE | WEFT_VOLUME_KEEP_REMOVED | WEFT_VOLUME_SNAPSHOTS_NONE;
  ASSERT_EQ(weft_volume_open_with(&volume, handle, WEFT_VOLUME_WRITABLE, nullptr, kFlags, nullptr),
            WEFT_OK);
  EXPECT_EQ(weft_volume_open_with(&other, handle, WEFT_VOLUME_WRITABLE, nullptr, kFlags, nullptr),
            WEFT_ERROR_REFUSED);
  EXPECT_EQ(weft_volume_lookup(volume, WEFT_ROOT_NODE, ".snapshots", nullptr),
            WEFT_ERROR_NOT_FOUND);

  weft_node old{};
  weft_node node{};
  ok(weft_volume_lookup(volume, WEFT_ROOT_NODE, "old", &old));
  ok(weft_volume_unlink(volume, WEFT_ROOT_NODE, "old"));
  ok(weft_volume_sync(volume));
  ok(weft_volume_stat(volume, old.id, nullptr));
  ok(weft_volume_forget(volume, old.id));
  EXPECT_TRUE(Soon([&] { return weft_volume_stat(volume, old.id, nullptr) != WEFT_OK; }));

  weft_node like{.type = WEFT_TYPE_FILE, .mode = 0600};
  weft_volume_file* file = nullptr;
  size_t count = 0;
  weft_time birth{};
  ok(weft_volume_file_create_unnamed(&file, volume, WEFT_ROOT_NODE, &like, &node));
  ok(weft_volume_file_write(file, 0, "text", 4, &count));
  ok(weft_volume_birth(volume, node.id, nullptr, &birth));
  EXPECT_EQ(birth.seconds, node.ctime.seconds);
  ok(weft_volume_link(volume, node.id, WEFT_ROOT_NODE, "first"));
  like.type = WEFT_TYPE_FIFO;
  ok(weft_volume_rename_leaving(volume, WEFT_ROOT_NODE, "first", WEFT_ROOT_NODE, "second",
                                WEFT_RENAME_KEEP, &like));
  ok(weft_volume_set_mode(volume, WEFT_VOLUME_READ_ONLY));
  EXPECT_NE(weft_volume_file_write(file, 0, "more", 4, &count), WEFT_OK);
  EXPECT_EQ(weft_volume_errno(), EROFS);
  EXPECT_EQ(Committed("second"), "text");
  EXPECT_EQ(pool().Open().Find("first").value().type, EntryType::kFifo);
  ok(weft_volume_file_close(file));
  ok(weft_volume_close(volume));

  ASSERT_EQ(weft_volume_open_with(&other, handle, WEFT_VOLUME_READ_ONLY, "s", 0, nullptr), WEFT_OK);
  ok(weft_volume_lookup(other, WEFT_ROOT_NODE, "old", &node));
  EXPECT_EQ(node.id, old.id);
  ok(weft_volume_close(other));
  weft_pool_close(handle);
}

}  // namespace
}  // namespace weft::test
