// Names, attributes and locks of real files.
#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/calls.h"
#include "io/path.h"
#include "tests/support/temporary_folder.h"

namespace weft::io {
namespace {

class Metadata : public testing::Test {
 protected:
  Metadata() {
    test::WriteFile(file, "content");
    files->MakeSymlink(link, "file").OrThrow(link);
  }

  test::TemporaryFolder folder;
  std::string file = folder / "file";
  std::string link = folder / "link";
  std::unique_ptr<FileSystem> files = OpenFileSystem();
};

TEST_F(Metadata, CreatingAndKeepingNeverOverwrite) {
  ASSERT_EQ(files->MakeSymlink(folder / "dangling", "nowhere").code, 0);
  EXPECT_EQ(files->Open(folder / "dangling", {.access = Access::kCreate}).status.code, EEXIST);
  EXPECT_EQ(files->Rename(file, folder / "dangling", Existing::kKeep).code, EEXIST);
  EXPECT_EQ(WriteFile(*files, file, Bytes{1}, Existing::kKeep).code, EEXIST);
  EXPECT_EQ(test::ReadFile(file), "content");
  EXPECT_EQ(ListNames(*files, folder.path()).value,
            (std::vector<std::string>{"dangling", "file", "link"}));
}

TEST_F(Metadata, SymlinksAreFollowedOnlyAsAsked) {
  EXPECT_EQ(files->Stat(link, Links::kFollow).value.size, 7U);
  EXPECT_EQ(files->Stat(link, Links::kKeep).value.type, FileType::kSymlink);
  EXPECT_EQ(files->Open(link, {.links = Links::kKeep}).status.code, ELOOP);
  EXPECT_EQ(files->ReadSymlink(link).value, "file");
  EXPECT_EQ(Resolve(*files, link + "/../new//name"), Resolve(*files, folder / "new/name"));
  const Attributes before = files->Stat(file, Links::kKeep).value.attributes;
  ASSERT_EQ(files->SetAttributes(link, {0700, getuid(), getgid(), {5, 6}}).code, 0);
  EXPECT_EQ(files->Stat(file, Links::kKeep).value.attributes, before);
  EXPECT_EQ(files->Stat(link, Links::kKeep).value.attributes.mtime, (Timestamp{5, 6}));
}

TEST_F(Metadata, SetIdBitsComeOnlyWithTheirOwner) {
  const Attributes own{06751, getuid(), getgid(), {-5, 999'999'999}};
  ASSERT_EQ(files->SetAttributes(file, own).code, 0);
  EXPECT_EQ(files->Stat(file, Links::kKeep).value.attributes, own);
  ASSERT_EQ(files->SetAttributes(file, {06751, UINT32_MAX, UINT32_MAX, own.mtime}).code, 0);
  EXPECT_EQ(files->Stat(file, Links::kKeep).value.attributes.mode, 0751U);
}

TEST_F(Metadata, ALockLastsAsLongAsItsFile) {
  const auto open = [&] {
    return files->Open(folder.path(), {.access = Access::kDirectory}).value;
  };
  FileRef reader = open();
  const FileRef writer = open();
  ASSERT_EQ(files->TryLock(*reader, Lock::kShared).code, 0);
  EXPECT_EQ(files->TryLock(*open(), Lock::kShared).code, 0);
  EXPECT_EQ(files->TryLock(*writer, Lock::kExclusive).code, EWOULDBLOCK);
  reader.reset();
  EXPECT_EQ(files->TryLock(*writer, Lock::kExclusive).code, 0);
}

TEST_F(Metadata, RemoveTakesNothingButWhatIsNamed) {
  EXPECT_EQ(files->Remove(folder.path()).code, ENOTEMPTY);
  EXPECT_TRUE(files->Remove(file + std::string("\0other", 6)).absent());
  EXPECT_EQ(files->Remove(link).code, 0);
  EXPECT_EQ(test::ReadFile(file), "content");
}

TEST_F(Metadata, AsksEachDiskOnceAndOneThatThrewAgain) {
  std::vector<std::string> disks(50);
  for (size_t i = 0; i < disks.size(); ++i) disks[i] = folder / std::to_string(i);
  const auto runs = std::make_shared<std::vector<int>>(disks.size());
  const auto answers = AskEach(*files, disks, [runs](FileSystem&, const std::string& path) {
    const size_t i = std::stoul(path.substr(path.rfind('/') + 1));
    if (++(*runs)[i] == 1 && i == 7) throw Error(ErrorCode::kLimit, "no descriptor just now");
    return path;
  });
  std::vector<int> expected(50, 1);
  expected[7] = 2;
  EXPECT_EQ(*runs, expected);
  for (size_t i = 0; i < disks.size(); ++i) EXPECT_EQ(answers[i].value, disks[i]);
  const auto hopeless = [](FileSystem&, const std::string&) -> int {
    throw Error(ErrorCode::kLimit, "no descriptor at all");
  };
  EXPECT_THROW(AskEach(*files, disks, hopeless), Error);
}

}  // namespace
}  // namespace weft::io
