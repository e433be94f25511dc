#include "catalog/catalog.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "catalog/name.h"
#include "catalog/paths.h"
#include "tests/support/temporary_folder.h"

namespace weft::catalog {
namespace {

class Tables : public testing::Test {
 protected:
  Tables() { PointStore(); }

  void PointStore() { store_.SetDisks({folder_ / "a", folder_ / "b", folder_ / "c"}); }

  // Runs `write` with an output that goes to every copy, and gives the bytes that it wrote.
  size_t Write(const std::function<void(const TableOutput&)>& write) {
    std::map<TableId, std::string> files;
    write({[&] { return TableId{++tables_}; },
           [&](base::ByteView page) { files[TableId{tables_}] += base::AsText(page); }});
    size_t written = 0;
    for (const auto& [id, bytes] : files) {
      for (const char* copy : {"a/", "b/", "c/"}) {
        test::WriteFile(folder_ / (copy + TableRef{id}.Path()), bytes);
      }
      written += bytes.size();
    }
    return written;
  }

  void Commit() {
    released_ = catalog_.ApplyUsageChanges().released;
    Root next = catalog_.root();
    ++next.commit.generation;
    Write([&](const TableOutput& output) { catalog_.WriteTables({}, {1 << 20}, output, next); });
    catalog_.Reset(next);
  }

  Inode Make(InodeId parent, std::string_view name, EntryType type = EntryType::kFile) {
    Inode inode = editor().NewInode({.type = type});
    Link(parent, name, inode);
    return inode;
  }

  void Link(InodeId parent, std::string_view name, Inode& inode) {
    Inode directory = tree().Get(parent);
    editor().Link(directory, name, inode);
    editor().Put(directory);
    editor().Put(inode);
  }

  void AddSegment(SegmentId id, uint64_t length) {
    catalog_.segments().Put(
        {{{1, 1, 4096}, id, 1, length, 1024}, false, {{DiskNumber{3}}, {DiskNumber{4}}}});
  }

  void Flip(const std::string& copy, size_t offset) {
    const std::string path = folder_ / (copy + "/" + TableRef{TableId{tables_}}.Path());
    std::string bytes = test::ReadFile(path);
    bytes.at(offset) ^= 1;
    test::WriteFile(path, bytes);
  }

  Tree& tree() { return catalog_.tree(); }
  TreeEditor& editor() { return catalog_.editor(); }

  test::TemporaryFolder folder_;
  std::unique_ptr<io::FileSystem> files_ = io::OpenFileSystem();
  Context context_{*files_, {}};
  TableStore store_{context_};
  Catalog catalog_{store_, {}};
  uint64_t tables_ = 0;
  std::vector<ShardKey> released_;
};

using List = std::vector<std::string>;

TEST_F(Tables, AStackAgreesWithAMapWhileLargeMergesGoInPieces) {
  constexpr uint64_t kSeed = 20;
  constexpr uint64_t kPieceBytes = 8192;
  SCOPED_TRACE(fmt::format("seed {}", kSeed));
  std::mt19937_64 random(kSeed);
  // Long keys make for few items a page, and so for deep trees.
  const auto key = [&] {
    return fmt::format("{:x<{}}", random() % 3000, 100 + random() % 2 * 150);
  };
  std::map<std::string, std::string> model;
  Root root;
  Stack stack(store_, {});
  const auto commit = [&](bool thorough) {
    ++root.commit.generation;
    const size_t bytes = Write([&](const TableOutput& output) {
      root.tree_stack = WriteChanges(stack, {.piece_bytes = kPieceBytes, .thorough = thorough}, {},
                                     output, root, root.tree_stack);
    });
    stack.Reset(root.tree_stack.runs);
    return bytes;
  };
  int commits_within_merges = 0;
  for (int round = 0; round < 200; ++round) {
    const bool large = round % 50 == 0;
    for (uint64_t changes = large ? 1000 : random() % 20; changes != 0; --changes) {
      const std::string chosen = key();
      if (random() % 3 == 0) {
        model.erase(chosen);
        stack.Erase(chosen);
      } else {
        stack.Set(chosen, model[chosen] = std::to_string(random()));
      }
    }
    const size_t written = commit(false);
    ASSERT_TRUE(large || written < 12 * kPieceBytes) << written;
    ASSERT_LE(root.tree_stack.runs.size(), 12);
    commits_within_merges += root.tree_stack.merge ? 1 : 0;
    for (int probe = 0; probe < 20; ++probe) {
      const std::string chosen = key();
      ASSERT_EQ(stack.Get(chosen),
                model.contains(chosen) ? std::optional(model[chosen]) : std::nullopt);
    }
  }
  EXPECT_GT(commits_within_merges, 10);
  std::map<std::string, std::string> scanned;
  stack.Scan({}, {}, [&](std::string_view name, std::string_view value) {
    return scanned.emplace(name, value).second;
  });
  EXPECT_EQ(scanned, model);
  for (int round = 0; round < 100; ++round) commit(true);
  ASSERT_EQ(root.tree_stack.runs.size(), 1);
  EXPECT_EQ(root.tree_stack.runs[0].items(), model.size());
}

TEST(Merges, WaitLongerForRunsThatASnapshotHolds) {
  struct Case {
    std::vector<uint64_t> kibibytes;  // The run at index i is born in generation i + 1.
    uint64_t held_generation;
    uint64_t max_kibibytes;
    size_t first;
  };
  const std::vector<Case> cases = {{{}, 0, 999, 0},
                                   {{100}, 0, 999, 1},
                                   {{20}, 0, 999, 0},
                                   {{100, 40, 20}, 0, 999, 0},
                                   {{100, 40, 20}, 0, 60, 1},
                                   {{900, 40, 20}, 0, 999, 1},
                                   {{10}, 1, 999, 1},
                                   {{10, 10, 10, 10}, 4, 999, 4},
                                   {{10, 10, 10, 10, 10}, 5, 999, 0},
                                   {{100, 10}, 1, 999, 1}};
  for (const Case& one : cases) {
    Runs runs;
    for (const uint64_t size : one.kibibytes) {
      runs.push_back({{{.top = {0, size << 10}}}, runs.size() + 1});
    }
    EXPECT_EQ(ChooseMerge(runs, 10 << 10, one.held_generation, one.max_kibibytes << 10), one.first)
        << testing::PrintToString(one.kibibytes);
  }
}

TEST_F(Tables, AWalkGivesADirectoryRightBeforeWhatIsInIt) {
  const InodeId a = Make(kRootInode, "a", EntryType::kDirectory).id;
  Make(Make(a, "b", EntryType::kDirectory).id, "c");
  Make(kRootInode, "a b");
  Make(kRootInode, "a\1");
  Commit();
  Make(a, "z");
  const auto names = [&](std::string_view directory, bool recursive) {
    List list;
    Walker walker(tree(), GetByName(tree(), directory), recursive);
    while (const auto next = walker.Next()) list.push_back(next->name);
    return list;
  };
  EXPECT_EQ(names("", true), (List{"a", "a/b", "a/b/c", "a/z", "a\1", "a b"}));
  EXPECT_EQ(names("", false), (List{"a", "a\1", "a b"}));
  EXPECT_EQ(names("a", false), (List{"a/b", "a/z"}));
  EXPECT_EQ(tree().Get(a).links, 3);
}

TEST_F(Tables, EveryNameOfAFileIsFoundFromItsInodeAsLinksComeAndGo) {
  const InodeId one = Make(kRootInode, "one", EntryType::kDirectory).id;
  const InodeId two = Make(kRootInode, "two", EntryType::kDirectory).id;
  Inode file = Make(one, "a");
  Link(one, "b", file);
  Link(two, "c", file);
  const auto names_without = [&](InodeId parent, std::string_view name) {
    Inode directory = tree().Get(parent);
    editor().Unlink(directory, name, file);
    editor().Put(file);
    Commit();
    List names;
    ForEachName(tree(), {file.id},
                [&](InodeId, const std::string& full) { names.push_back(full); });
    return names;
  };
  EXPECT_EQ(names_without(one, "a"), (List{"one/b", "two/c"}));
  EXPECT_EQ(names_without(one, "b"), (List{"two/c"}));
  EXPECT_EQ(names_without(two, "c"), List{});
  EXPECT_EQ(catalog_.root().files, 0);
}

TEST_F(Tables, ExtentsAndTheirBooksAgreeWithAByteMapThroughRandomOverwrites) {
  constexpr uint64_t kSeed = 7;
  constexpr uint64_t kBytes = 200;
  SCOPED_TRACE(fmt::format("seed {}", kSeed));
  std::mt19937_64 random(kSeed);
  using Place = std::pair<SegmentId, uint64_t>;
  std::map<uint64_t, Place> model;
  Inode file = Make(kRootInode, "file");
  for (uint64_t round = 1; round <= 60; ++round) {
    const SegmentId id{round};
    uint64_t used = 0;
    for (uint64_t changes = 1 + random() % 8; changes != 0; --changes) {
      const ByteRange range{random() % kBytes, 1 + random() % (round % 10 == 0 ? kBytes : 20)};
      const bool hole = random() % 4 == 0;
      if (hole) editor().Punch(file, range);
      if (!hole) editor().SetExtent(file, {range.offset, {id, {used, range.length}}});
      for (uint64_t offset = range.offset; offset < range.end(); ++offset) {
        if (hole) model.erase(offset);
        if (!hole) model[offset] = {id, used++};
      }
    }
    editor().Put(file);
    AddSegment(id, used);
    Commit();
    file = tree().Get(file.id);
    std::map<uint64_t, Place> found;
    for (const FileExtent& extent : tree().Extents(file)) {
      for (uint64_t i = 0; i < extent.length(); ++i) {
        found[extent.offset + i] = {extent.stored.segment, extent.stored.range.offset + i};
      }
    }
    ASSERT_EQ(found, model);
    ASSERT_EQ(file.data_bytes, model.size());
    std::map<SegmentId, uint64_t> expected;
    for (const auto& [offset, place] : model) ++expected[place.first];
    std::map<SegmentId, uint64_t> live;
    std::map<SegmentId, uint64_t> occupied;
    catalog_.segments().ForEach(
        [&](const SegmentRecord& record) { live[record.layout.id] = record.usage.live_bytes; });
    for (uint64_t other = 1; other <= round; ++other) {
      tree().ForEachOccupant(SegmentId{other}, {}, [&](const Occupant& occupant) {
        return occupied.emplace(SegmentId{other}, occupant.bytes).second;
      });
    }
    ASSERT_EQ(live, expected);
    ASSERT_EQ(occupied, expected);
  }
}

TEST_F(Tables, ASegmentGoesWithItsLastFileUnlessASnapshotHasThat) {
  constexpr SegmentId kId{9};
  Inode one = Make(kRootInode, "one");
  Inode two = Make(kRootInode, "two");
  const auto set = [&](Inode& file, ByteRange range) {
    editor().Punch(file, kWholeFile);
    if (range.length != 0) editor().SetExtent(file, {0, {kId, range}});
    editor().Put(file);
  };
  set(one, {0, 10});
  set(two, {10, 5});
  AddSegment(kId, 15);
  Commit();
  set(one, {});
  Commit();
  EXPECT_EQ(catalog_.segments().Find(kId).value().usage.live_bytes, 5);
  const SnapshotRecord snapshot = catalog_.snapshots().Add("s", {}, false);
  Commit();
  set(two, {});
  Commit();
  EXPECT_TRUE(released_.empty());
  catalog_.snapshots().Erase(snapshot);
  catalog_.segments().Reconsider(kId);
  Commit();
  EXPECT_FALSE(catalog_.segments().Find(kId));
  EXPECT_EQ(released_, (std::vector<ShardKey>{{kId, 0, DiskNumber{3}}, {kId, 1, DiskNumber{4}}}));
}

TEST_F(Tables, NamesThatComeAndGoLeaveNoDeletionsAboveALargeRun) {
  for (int i = 0; i < 20'000; ++i) Make(kRootInode, "old" + std::to_string(i));
  Commit();
  const auto remove = [&](const std::string& name, Inode inode) {
    Inode root = tree().Get(kRootInode);
    editor().Unlink(root, name, inode);
    editor().Erase(inode);
  };
  remove("old0", GetByName(tree(), "old0").inode);
  for (int i = 0; i < 200; ++i) {
    const std::string name = "new" + std::to_string(i);
    const Inode inode = Make(kRootInode, name);
    if (i % 2 == 0) Commit();
    remove(name, inode);
    Commit();
  }
  const Runs& runs = catalog_.root().tree_stack.runs;
  ASSERT_EQ(runs.size(), 2U);
  EXPECT_EQ(runs[1].items(), 3U);  // The root, and the deletions of the old name and its inode.
  EXPECT_FALSE(FindByName(tree(), "old0"));
}

TEST_F(Tables, APageThatIsBadInEveryCopyIsOutvotedOrReportedLost) {
  Make(kRootInode, "file");
  Commit();
  Flip("a", 36);
  Flip("b", 36);
  Flip("c", 38);
  EXPECT_THROW(FindByName(tree(), "file"), Error);
  Flip("b", 36);
  Flip("b", 37);
  PointStore();
  EXPECT_TRUE(FindByName(tree(), "file"));
}

TEST_F(Tables, UnknownFieldsSurviveChangesAndForwarding) {
  const Fields later = {{77, "from a later release"}};
  Inode file = Make(kRootInode, "file");
  file.fields = later;
  editor().SetExtent(file, {0, {SegmentId{1}, {5, 10}}});
  editor().Put(file);
  AddSegment(SegmentId{1}, 100);
  SegmentRecord record = catalog_.segments().Find(SegmentId{1}).value();
  record.fields = later;
  catalog_.segments().Put(record);
  Commit();
  for (const SegmentId home : {SegmentId{2}, SegmentId{3}}) {
    AddSegment(home, 50);
    catalog_.segments().Forward(SegmentId{1}, home, {{{5, 10}, 20}});
    file = tree().Get(file.id);
    Link(kRootInode, ToString(home), file);
    Commit();
    EXPECT_EQ(catalog_.segments().Locate({SegmentId{1}, {7, 3}}), (Extent{home, {22, 3}}));
  }
  EXPECT_FALSE(catalog_.segments().TryLocate({SegmentId{1}, {4, 3}}));
  EXPECT_FALSE(catalog_.segments().Find(SegmentId{2})) << "forwarding does not chain";
  EXPECT_EQ(catalog_.segments().FindOrigin(SegmentId{1}).value().fields, later);
  EXPECT_EQ(tree().Get(file.id).fields, later);
}

TEST(BackReferences, CountClonedBytesPastTheLengthOfASegment) {
  const Occupant occupant{InodeId{5}, 3 * kMaxSegmentBytes, {0, 3 * kMaxSegmentBytes}};
  EXPECT_EQ(DecodeOccupant(occupant.inode, Encode(occupant)), occupant);
}

TEST(Roots, KeepLaterFieldsAndRefuseAnUnknownFeatureByName) {
  const Root root{.geometry = {1, 1, 4096},
                  .segment_bytes = 4096,
                  .members = {{DiskNumber{0}, DiskId{1}}, {DiskNumber{1}, DiskId{2}}},
                  .fields = {{99, "more"}}};
  const base::Bytes file = Encode(root);
  EXPECT_EQ(DecodeRoot(file, ""), root);
  Root later = root;
  later.features.emplace("teleportation");
  try {
    DecodeRoot(Encode(later), "root");
    FAIL() << "it was accepted";
  } catch (const Error& error) {
    EXPECT_EQ(error.code(), ErrorCode::kUnsupported);
    EXPECT_NE(std::string(error.what()).find("\"teleportation\""), std::string::npos);
  }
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
