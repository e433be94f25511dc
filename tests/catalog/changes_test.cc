#include "catalog/changes.h"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace weft::catalog {
namespace {

using Plain = std::map<std::string, std::optional<std::string>>;

void ExpectSame(const Changes& changes, const Plain& plain, const std::string& from) {
  size_t bytes = 0;
  for (const auto& [key, value] : plain) bytes += key.size() + value.value_or("").size();
  EXPECT_EQ(changes.size(), plain.size());
  EXPECT_EQ(changes.bytes(), bytes);
  EXPECT_EQ(changes.Find(from) != nullptr, plain.contains(from));
  Plain rest;
  for (auto next = changes.LowerBound(from); next.item() != nullptr; next.Next()) {
    EXPECT_TRUE(rest.empty() || rest.rbegin()->first < next.item()->key);
    rest[next.item()->key] = next.item()->value;
  }
  EXPECT_EQ(rest, Plain(plain.lower_bound(from), plain.end()));
}

TEST(Changes, EachCopyIsASortedMapThatNoOtherCopyAlters) {
  for (uint32_t seed = 0; seed < 20; ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    std::mt19937 random(seed);
    std::vector<std::pair<Changes, Plain>> copies(4);
    for (int step = 0; step < 1000; ++step) {
      auto& [changes, plain] = copies[random() % copies.size()];
      const std::string key = std::to_string(random() % 100);
      const auto choice = random() % 20;
      if (choice == 0) {
        std::tie(changes, plain) = copies[random() % copies.size()];
      } else if (choice < 6) {
        changes.Remove(key);
        plain.erase(key);
      } else {
        plain[key] = choice < 9 ? std::nullopt : std::optional(std::to_string(step));
        changes.Put({key, plain[key]});
      }
      if (step % 10 != 0) continue;
      for (const auto& [copy, expected] : copies) ExpectSame(copy, expected, key);
    }
  }
}

TEST(Changes, SinceAnEarlierCopyAreJustWhatDiffers) {
  std::mt19937_64 random(5);
  Changes changes;
  for (int round = 0; round < 300; ++round) {
    const Changes earlier = changes;
    std::map<std::string, std::optional<std::string>> touched;
    for (uint64_t count = random() % 20; count != 0; --count) {
      const std::string key = std::to_string(random() % 500);
      if (random() % 3 != 0) {
        changes.Put({key, touched[key] = std::to_string(random())});
        continue;
      }
      changes.Remove(key);
      touched[key].reset();
      if (earlier.Find(key) == nullptr) touched.erase(key);
    }
    std::vector<Item> expected;
    expected.reserve(touched.size());
    for (const auto& [key, value] : touched) expected.push_back({key, value});
    ASSERT_EQ(changes.Since(earlier), expected) << round;
  }
}

}  // namespace
}  // namespace weft::catalog
