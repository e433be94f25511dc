#include "catalog/catalog.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "catalog/name.h"
#include "tests/support/temporary_folder.h"

namespace weft::catalog {
namespace {

class Tables : public testing::Test {
 protected:
  Tables() { store_.SetDirectories({folder_ / "a", folder_ / "b", folder_ / "c"}); }

  void Commit(bool merge_all = false) {
    released_ = catalog_.Settle();
    Root next = catalog_.root();
    const TableId id{++tables_};
    std::string bytes;
    next.tables = catalog_.BuildTable(id, merge_all, UINT64_MAX,
                                      [&](base::ByteView page) { bytes += base::AsText(page); });
    for (const char* copy : {"a/", "b/", "c/"}) {
      test::WriteFile(folder_ / (copy + TableFileName(id)), bytes);
    }
    catalog_.Advance(next);
  }

  std::vector<std::string> Names(std::string_view directory, bool recursive) {
    std::vector<std::string> names;
    Walker walker = catalog_.Walk(directory, recursive);
    while (const auto record = walker.Next()) names.push_back(record->entry.name);
    return names;
  }

  void Flip(const std::string& copy, size_t offset) {
    const std::string path = folder_ / (copy + "/" + TableFileName(TableId{tables_}));
    std::string bytes = test::ReadFile(path);
    bytes.at(offset) ^= 1;
    test::WriteFile(path, bytes);
  }

  test::TemporaryFolder folder_;
  std::unique_ptr<io::FileSystem> files_ = io::OpenFileSystem();
  Context context_{*files_, {}};
  TableStore store_{context_};
  Catalog catalog_{store_, {}};
  uint64_t tables_ = 0;
  std::vector<ShardKey> released_;
};

TEST_F(Tables, AgreeWithAMapThroughRandomChangesAndStayFew) {
  constexpr uint64_t kSeed = 20;
  SCOPED_TRACE(fmt::format("seed {}", kSeed));
  std::mt19937_64 random(kSeed);
  // Long names make for few items a page, and so for deep trees.
  const auto name = [&] {
    return fmt::format("{:0{}}", random() % 3000, 100 + random() % 2 * 150);
  };
  std::map<std::string, uint32_t> model;
  for (int commit = 0; commit < 100; ++commit) {
    for (uint64_t changes = random() % (commit % 25 == 0 ? 3000 : 20); changes != 0; --changes) {
      const std::string chosen = name();
      if (random() % 3 == 0) {
        model.erase(chosen);
        catalog_.EraseFile(chosen);
      } else {
        model[chosen] = static_cast<uint32_t>(random());
        catalog_.PutFile({{.name = chosen, .uid = model[chosen]}});
      }
    }
    Commit();
    ASSERT_LE(catalog_.root().tables.size(), 10);
    ASSERT_EQ(catalog_.root().files, model.size());
    for (int probe = 0; probe < 20; ++probe) {
      const std::string chosen = name();
      const auto found = catalog_.FindFile(chosen);
      ASSERT_EQ(found.has_value(), model.contains(chosen));
      ASSERT_TRUE(!found || found->entry.uid == model[chosen]);
    }
  }
  EXPECT_TRUE(std::ranges::equal(Names("", true), model, {}, {},
                                 [](const auto& pair) { return pair.first; }));
  Commit(true);
  ASSERT_EQ(catalog_.root().tables.size(), 1);
  EXPECT_EQ(catalog_.root().tables[0].items, model.size());
}

TEST_F(Tables, ADirectoryComesRightBeforeWhatIsInIt) {
  for (const char* name : {"a", "a/b", "a/b/c", "a b", "a\1", "a/z"}) {
    catalog_.PutFile({{.name = name, .type = EntryType::kDirectory}});
  }
  Commit();
  using List = std::vector<std::string>;
  EXPECT_EQ(Names("", true), (List{"a", "a/b", "a/b/c", "a/z", "a\1", "a b"}));
  EXPECT_EQ(Names("", false), (List{"a", "a\1", "a b"}));
  EXPECT_EQ(Names("a", false), (List{"a/b", "a/z"}));
}

TEST_F(Tables, ASegmentGoesWithItsLastFile) {
  constexpr SegmentId kId{9};
  catalog_.PutFile({{.name = "one"}, {{kId, {0, 10}}}});
  catalog_.PutFile({{.name = "two"}, {{kId, {10, 5}}}});
  catalog_.PutSegment(
      {{{1, 1, 4096}, kId, 1, 15, 1}, 0, false, {{DiskNumber{3}}, {DiskNumber{4}}}});
  Commit();
  catalog_.EraseFile("one");
  Commit();
  EXPECT_EQ(catalog_.FindSegment(kId).value().live_bytes, 5);
  EXPECT_TRUE(released_.empty());
  catalog_.PutFile({{.name = "two"}});
  Commit();
  EXPECT_FALSE(catalog_.FindSegment(kId));
  EXPECT_EQ(released_, (std::vector<ShardKey>{{kId, 0, DiskNumber{3}}, {kId, 1, DiskNumber{4}}}));
  EXPECT_EQ(catalog_.root().stored_bytes, 0);
}

TEST_F(Tables, APageThatIsBadInEveryCopyIsOutvotedOrReportedLost) {
  catalog_.PutFile({{.name = "file"}});
  Commit();
  Flip("a", 36);
  Flip("b", 36);
  Flip("c", 38);
  EXPECT_THROW(catalog_.FindFile("file"), Error);
  Flip("b", 36);
  Flip("b", 37);
  store_.SetDirectories({folder_ / "a", folder_ / "b", folder_ / "c"});
  EXPECT_TRUE(catalog_.FindFile("file"));
}

TEST(Names, HaveOneSpellingAndStatedLimits) {
  EXPECT_EQ(NormalName("/./a//b/."), "a/b");
  EXPECT_EQ(NormalName(std::string(255, 'x')).size(), 255);
  for (const std::string& bad :
       {std::string("a/../b"), std::string("a\0", 2), std::string(256, 'x')}) {
    EXPECT_THROW(NormalName(bad), Error);
  }
}

}  // namespace
}  // namespace weft::catalog
