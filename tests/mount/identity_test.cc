// What programs remember of a mount: offsets in listings, file handles and inode numbers.
#include <dirent.h>
#include <sys/stat.h>

#include <array>
#include <cstring>
#include <memory>

#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

using MountIdentity = MountFixture;
WEFT_SUITE_ON_ONE_BACK_END(MountIdentity, "posix");

class Listing {
 public:
  explicit Listing(const std::string& path) : directory_(opendir(path.c_str()), closedir) {
    Checked(directory_ ? 0 : -1, "opendir");
  }

  std::vector<std::string> Read(size_t count = SIZE_MAX) {
    std::vector<std::string> names;
    while (const dirent* entry = names.size() < count ? readdir(directory_.get()) : nullptr) {
      names.emplace_back(entry->d_name);
    }
    return names;
  }
  long Tell() { return telldir(directory_.get()); }
  void Seek(long offset) { seekdir(directory_.get(), offset); }

 private:
  std::unique_ptr<DIR, int (*)(DIR*)> directory_;
};

TEST_P(MountIdentity, AnOffsetInAListingOutlastsRemovalsItsDescriptorAndTheServer) {
  Do("mkdir m/d; touch m/d/name-{1000..1599}");
  long offset = 0;
  std::vector<std::string> rest;
  {
    Listing listing(folder_ / "m/d");
    const std::vector<std::string> first = listing.Read(100);
    offset = listing.Tell();
    rest = listing.Read();
    ASSERT_EQ(rest.size(), 502U);
    for (size_t i = 50; i < 70; ++i) Do("rm m/d/" + first[i]);
    listing.Seek(offset);
    EXPECT_EQ(listing.Read(), rest);
  }
  const auto read_on = [&] {
    Listing listing(folder_ / "m/d");
    listing.Seek(offset);
    return listing.Read();
  };
  StopServer();
  StartServer();
  EXPECT_EQ(read_on(), rest);
  Do("rm m/d/name-1097");  // The one that the offset comes from.
  EXPECT_EQ(read_on(), rest);
}

// As an NFS server keeps one.
class FileHandle {
 public:
  explicit FileHandle(const std::string& path) {
    int mount = 0;
    handle()->handle_bytes = MAX_HANDLE_SZ;
    Checked(name_to_handle_at(AT_FDCWD, path.c_str(), handle(), &mount, 0), "name_to_handle_at");
  }

  // Gives the file's text, or that of the error.
  std::string Read(const Descriptor& mount) {
    const int file = open_by_handle_at(*mount, handle(), O_RDONLY | O_CLOEXEC);
    if (file < 0) return std::strerror(errno);
    std::string text(99, '\0');
    text.resize(static_cast<size_t>(Checked(read(file, text.data(), text.size()), "read")));
    close(file);
    return text;
  }

 private:
  file_handle* handle() { return reinterpret_cast<file_handle*>(bytes_.data()); }

  alignas(file_handle) std::array<char, sizeof(file_handle) + MAX_HANDLE_SZ> bytes_{};
};

TEST_P(MountIdentity, AFileHandleGivesTheSameFileAfterARemountOrIsStale) {
  if (geteuid() != 0) GTEST_SKIP() << "opening by handle takes root";
  Do(R"(printf old >m/file; printf gone >m/gone; weft snapshot create p a; weft snapshot create p b
        printf new >m/file; sync m)");
  FileHandle present(folder_ / "m/file");
  FileHandle removed(folder_ / "m/gone");
  FileHandle in_deleted_snapshot(folder_ / "m/.snapshots/a/file");
  FileHandle in_snapshot(folder_ / "m/.snapshots/b/file");
  Do("rm m/gone; weft snapshot delete p a; weft snapshot create p a");

  // Its number is never committed, so the next server gives it to another file.
  Open("m/lost", O_WRONLY | O_CREAT).Write(0, "lost");
  FileHandle lost(folder_ / "m/lost");
  KillServer();
  StartServer();
  Do("rm -f m/lost; printf other | tee m/other{1..3}");

  const Descriptor mount = Open("m", O_RDONLY);
  EXPECT_EQ(present.Read(mount), "new");
  EXPECT_EQ(in_snapshot.Read(mount), "old");
  for (FileHandle* stale : {&removed, &in_deleted_snapshot, &lost}) {
    EXPECT_EQ(stale->Read(mount), std::strerror(ESTALE));
  }
}

TEST_P(MountIdentity, AnInodeNumberInASnapshotIsItsOwnAndStaysAndFitsASignedInteger) {
  Do("touch m/file; weft snapshot create p a; weft snapshot create p b");
  const std::string numbers = Do("stat -c %i m/.snapshots m/file m/.snapshots/{a,b}/{,file}");
  EXPECT_EQ(
      Do("sort -u <<<'" + numbers + "' | while read -r n; do ((n > 0)) && echo; done | wc -l"),
      "6");
  StopServer();
  StartServer("ro");
  Do("ls m/.snapshots/b");
  EXPECT_EQ(Do("stat -c %i m/.snapshots m/file m/.snapshots/{a,b}/{,file}"), numbers);
}

TEST_P(MountIdentity, AMountOfASnapshotHasTheNumbersAndTimesOfTheLiveTree) {
  const std::string describe = "find . -printf '%p %i %s %T@ %C@\\n'";
  Do("mkdir n m/d; echo old >m/d/file; echo gone >m/gone; weft snapshot create p s");
  const std::string before = Do("cd m; " + describe);
  Do("echo newer >m/d/file; rm m/gone; sync m; weft mount p n --snapshot s");
  EXPECT_EQ(Do("cd n; " + describe), before);
  EXPECT_EQ(Do("weft compact p -q; cat n/d/file n/gone"), "old\ngone");
  Expect(1, "touch n/new", "Read-only");
  Expect(1, "weft mount p n -o remount,rw", "read-only");
  Do("weft unmount n");
  Expect(1, "weft mount p n --snapshot absent", "absent");
  Expect(2, "weft mount p n --snapshot s --writable", "read-only");
}

TEST_P(MountIdentity, AReadOnlyMountShowsWhatAWritableOneChangesInPlace) {
  Do("mkdir n; printf old >m/file; sync m; weft mount p n");
  {
    const Descriptor kept = Open("n/file", O_RDONLY);
    EXPECT_EQ(kept.Read(0, 9), "old");
    Do("printf new 1<>m/file; sync m");
    EXPECT_TRUE(Eventually([&] { return kept.Read(0, 9) == "new"; }));
  }
  EXPECT_EQ(Do("printf NEW 1<>m/file; sync m; cat n/file; weft unmount n"), "NEW");
}

}  // namespace
}  // namespace weft::test
