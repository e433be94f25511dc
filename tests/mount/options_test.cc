// Mounting, remounting and unmounting, as mount(8) and umount(8) describe them.
#include "tests/mount/fixture.h"

namespace weft::test {
namespace {

using testing::HasSubstr;
using testing::Not;

class MountOptions : public MountFixture {
 protected:
  // A script in which `up` and `down` are the helpers that mount(8) and umount(8) run.
  static std::string WithHelpers(const std::string& script) {
    return "PATH=$(dirname " + WeftPath() + "):$PATH; helpers=" WEFT_SOURCE_DIR "/tools/package\n" +
           R"(up() { $helpers/mount.fuse.weft "$@"; }; down() { $helpers/umount.fuse.weft "$@"; }
           )" +
           script;
  }
};
WEFT_SUITE_ON_ONE_BACK_END(MountOptions, "posix");

class MountOptionsAsRoot : public MountOptions {
 protected:
  void SetUp() override {
    if (!mounts_.are_allowed()) GTEST_SKIP() << "this test mounts file systems, which needs root";
    MountOptions::SetUp();
  }
};
WEFT_SUITE_ON_ONE_BACK_END(MountOptionsAsRoot, "posix");

TEST_P(MountOptions, TheHelpersTakeFstabsOptions) {
  StopServer();
  Do(WithHelpers("cp p a,b; up a,b m -n -o noexec,nofail,x-systemd.automount"));
  EXPECT_THAT(Do("findmnt -nro SOURCE,FSTYPE,OPTIONS m"),
              testing::ContainsRegex("^a,b fuse.weft rw,.*noexec"));
  EXPECT_EQ(Do(WithHelpers("echo text >m/file; down m; weft get p file -")), "text");
  Expect(32, WithHelpers("up p m -o wirtable"), "no such option");
  Do(WithHelpers("up p m -s -o wirtable; touch m/new; down m"));
  Expect(1, "weft unmount m", "no pool is mounted");
}

TEST_P(MountOptionsAsRoot, DevicesAndSetUidWorkUnlessFstabSaysOtherwise) {
  StopServer();
  Do(WithHelpers("up p m -o rw; mknod m/null c 1 3; echo >m/null"));
  EXPECT_THAT(Do("findmnt -nro VFS-OPTIONS m"), Not(HasSubstr("nosuid")));
  Expect(1, WithHelpers("down m; up p m -o rw,nodev,nosuid; echo >m/null"), "Permission denied");
  EXPECT_THAT(Do("findmnt -nro VFS-OPTIONS m; weft unmount m"), HasSubstr("nosuid"));
}

TEST_P(MountOptionsAsRoot, ARemountCommitsAndChangesWhatIsAllowed) {
  Expect(1, "exec 3>m/file; weft mount p m -o remount,ro", "open for writing");
  EXPECT_EQ(Do("echo text >m/file; weft mount p m -o remount,ro; weft get p file -"), "text");
  Expect(1, "touch m/new", "Read-only");
  Do("mkdir n; weft mount p n -w");
  Expect(1, "weft mount p m -o remount,rw", "mounted writable elsewhere");
  Do(WithHelpers("weft unmount n; mv d1 away; up p m -o remount,rw"));
  Expect(1, "touch m/new", "Read-only");
  EXPECT_EQ(Do("weft mount p m -o remount,degraded; echo new >m/new; sync m; weft get p new -"),
            "new");
}

TEST_P(MountOptions, WithDirsyncANameOutlastsAKill) {
  StopServer();
  StartServer("rw,dirsync");
  Do("mkdir m/old; mv m/old m/new");
  KillServer();
  EXPECT_EQ(Do("weft ls p"), "new");
}

TEST_P(MountOptions, OnlyWithStrictatimeAReadSetsTheAccessTime) {
  Do("echo text >m/file; touch -a -d @1000 m/file; cat m/file");
  StopServer();
  StartServer("rw,strictatime");
  const std::string ctime = Do("stat -c %z m/file");
  EXPECT_EQ(Number("stat -c %X m/file"), 1000U);
  Do("cat m/file");
  EXPECT_TRUE(Eventually([&] { return Number("stat -c %X m/file") > 1000; }));
  EXPECT_EQ(Do("stat -c %z m/file"), ctime);
}

TEST_P(MountOptionsAsRoot, SnapshotsCanBeKeptFromOthersOrFromAll) {
  Do("chmod 755 .; mkdir m/d; echo secret >m/d/file; weft snapshot create p s; chmod 700 m/d");
  const std::string as_other = "setpriv --reuid 1234 --regid 1234 --clear-groups ";
  const std::string read = "cat m/.snapshots/s/d/file";
  StopServer();
  StartServer("rw,allow_other");
  EXPECT_EQ(Do(as_other + read), "secret");
  StopServer();
  StartServer("rw,allow_other,snapshots=owner");
  EXPECT_EQ(Do(read), "secret");
  Expect(1, as_other + read, "Permission denied");
  StopServer();
  StartServer("rw,allow_other,snapshots=none");
  Expect(1, read, "No such file");
  Expect(2, "mkdir n; weft mount p n -o snapshots=some", "all, owner or none");
}

TEST_P(MountOptions, APutThatHidesTheSnapshotsWarns) {
  Expect(0, "mkdir -p tree/.snapshots; weft put p tree /", "hides the snapshots");
}

TEST_P(MountOptionsAsRoot, TheDisksAreFreeOnceItIsUnmounted) {
  StopServer();
  for (int round = 0; round < 5; ++round) {
    Do(R"(mkdir -p e1; mount -t tmpfs none e1; rm -rf p e2; weft init p -k 1 -m 1 e1 e2
          weft mount p m -w; echo text >m/file; cat m/file; weft unmount m; umount e1)");
  }
}

TEST_P(MountOptionsAsRoot, EveryFormOfUmountWorksAlsoWithNoFusermount) {
  Do("mkdir bin; ln -s $(command -v sh dirname readlink umount) " + WeftPath() + " bin");
  const auto down = [&](const std::string& flags) {
    Do("PATH=$PWD/bin " WEFT_SOURCE_DIR "/tools/package/umount.fuse.weft $PWD/m " + flags);
  };
  for (const char* flags : {"-l", "-f", "-f -l"}) {
    server_->Signal(SIGSTOP);
    down(flags);
    Expect(1, "findmnt m");
    server_->Signal(SIGCONT);
    server_->Wait();
    StartServer();
  }
  {
    const Descriptor busy = Open("m", O_RDONLY);
    down("-r");
    Expect(1, "touch m/new", "Read-only");
  }
  down("-n -v");
  EXPECT_EQ(server_->Wait().exit_code, 0);
  server_.reset();
}

TEST_P(MountOptions, TheServerKeepsNoDescriptorOfItsCaller) {
  Do("mkdir n; flock lock " + WeftPath() + " mount p n; flock -n lock true; weft unmount n");
}

TEST_P(MountOptions, AMountPointThatIsNotEmptyOrIsDeadGetsAdviceThatWorks) {
  Expect(1, "mkdir -p n/stray; weft mount p n", "-o nonempty");
  EXPECT_EQ(Do("weft mount p n -o nonempty; ls n; weft unmount n"), "");
  server_->Signal(SIGKILL);
  server_->Wait();
  server_.reset();
  Expect(1, "weft mount p m", "run `weft unmount m`");
  Do("weft unmount m; weft mount p m; weft unmount m");
}

TEST_P(MountOptionsAsRoot, ItServesAsTheUpperLayerOfAnOverlay) {
  EXPECT_EQ(Do(R"(mkdir -p lower/d both m/{upper,work}; echo text | tee lower/{a,b,d/c} >/dev/null
                  mount -t overlay none -o lowerdir=lower,upperdir=m/upper,workdir=m/work both
                  trap 'umount both' EXIT
                  mv both/a both/moved; echo more >>both/b; rm -r both/d; mkdir both/d
                  find both -mindepth 1 | sort | xargs; cat both/b; stat -c %F m/upper/a)"),
            "both/b both/d both/moved\ntext\nmore\ncharacter special file");
}

TEST_P(MountOptionsAsRoot, InAFullPoolAnAclCanBeSetAsAModeCan) {
  StopServer();
  for (const char* disk : {"e1", "e2"}) mounts_.AddTmpfs(folder_ / disk, 2 * kMiB);
  Do("rm p; weft init p -k 1 -m 1 e1 e2");
  StartServer();
  Do("cat /dev/zero >m/fill || true; while echo x >>m/fill; do :; done");
  Expect(1, "touch m/new", "No space");
  EXPECT_THAT(Do("chmod 600 m/fill; setfacl -m u:12:r m/fill; sync m; getfacl -n m/fill"),
              HasSubstr("user:12:r--"));
}

}  // namespace
}  // namespace weft::test
