#include <gtest/gtest.h>
#include <linux/posix_acl.h>

#include "base/bytes.h"
#include "tests/simulator/simulated_file_system.h"
#include "transfer/acl.h"
#include "transfer/exclusions.h"
#include "transfer/link_paths.h"

namespace weft::transfer {
namespace {

std::string AclOf(std::initializer_list<std::pair<uint16_t, uint16_t>> entries) {
  base::ByteWriter writer;
  writer.Fixed(uint32_t{2});
  for (const auto& [tag, permissions] : entries) {
    writer.Fixed(tag);
    writer.Fixed(permissions);
    writer.Fixed(uint32_t{1700});
  }
  return std::string(base::AsText(writer.bytes()));
}

TEST(ModeWithoutAcl, LetsNobodyDoMore) {
  EXPECT_EQ(ModeWithoutAcl(0660, AclOf({{ACL_USER, 6}, {ACL_GROUP_OBJ, 0}})), 0600U);
  EXPECT_EQ(ModeWithoutAcl(0664, AclOf({{ACL_USER, 6}, {ACL_GROUP_OBJ, 4}})), 0644U);
  EXPECT_EQ(ModeWithoutAcl(0644, AclOf({{ACL_USER, 0}, {ACL_GROUP_OBJ, 4}})), 0600U);
  EXPECT_EQ(ModeWithoutAcl(0644, AclOf({{ACL_GROUP_OBJ, 4}, {ACL_GROUP, 0}})), 0640U);
  EXPECT_EQ(ModeWithoutAcl(04746, AclOf({{ACL_USER, 6}, {ACL_GROUP_OBJ, 7}})), 04744U);
  EXPECT_EQ(ModeWithoutAcl(0777, "nonsense"), 0700U);
  EXPECT_EQ(ModeWithoutAcl(0777, AclOf({{ACL_GROUP_OBJ, 7}}) + "x"), 0700U);
}

TEST(Exclusions, MatchLastPartsPathsAndAbsolutePaths) {
  struct Case {
    const char* pattern;
    const char* below;
    bool matches;
  };
  for (const auto& [pattern, below, matches] :
       std::initializer_list<Case>{{"*.o", "a/b.o", true},
                                   {"a/*", "a/b", true},
                                   {"a/*", "x/a/b", false},
                                   {"/b", "b", true},
                                   {"/b", "a/b", false},
                                   {"b/", "b", false},
                                   {"/home/[me]/b", "b", true},
                                   {"/home/[me]/b", "a/b", false},
                                   {"/home/*/a/*", "a/b", true},
                                   {"/home/you/b", "b", false},
                                   {"/*/*/b", "b", false}}) {
    EXPECT_EQ(Exclusions({pattern}, {"/home/[me]"}).Match(below, false), matches)
        << pattern << " " << below;
  }
  EXPECT_TRUE(Exclusions({"b/"}, {}).Match("a/b", true));
}

TEST(LinkPaths, GivesEveryPathBackWhetherOrNotItCanSpill) {
  for (const char* directory : {"/out", "/absent"}) {
    simulator::Machine machine(1);
    machine.Install("/out", io::FileType::kDirectory);
    simulator::SimulatedFileSystem files(machine);
    LinkPaths paths(files, directory, 100);
    for (uint64_t i = 0; i < 3000; ++i) paths.Set(catalog::InodeId{i << 12}, std::to_string(i));
    for (uint64_t i = 0; i < 3000; ++i) {
      ASSERT_EQ(paths.Find(catalog::InodeId{i << 12}), std::to_string(i));
      ASSERT_FALSE(paths.Find(catalog::InodeId{(i << 12) + 1}));
    }
    EXPECT_TRUE(machine.Below("/out").empty());
  }
}

}  // namespace
}  // namespace weft::transfer
