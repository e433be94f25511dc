// `weft code` and `weft plan`, through the real binary.

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "tests/support/process.h"
#include "tests/support/temporary_folder.h"
#include "weft/pool.h"

namespace weft::test {
namespace {

using Json = nlohmann::json;
using testing::HasSubstr;

RunResult RunLine(const std::string& arguments) { return RunShell("set -f; weft " + arguments); }

Json JsonOf(const std::string& arguments) {
  const RunResult result = RunLine(arguments + " --json");
  EXPECT_EQ(result.exit_code, 0) << arguments << result;
  return Json::parse(result.out, nullptr, false);
}

void ExpectKeys(const std::string& arguments, std::string_view expected_text) {
  const Json actual = JsonOf(arguments);
  const Json expected = Json::parse(expected_text);
  for (const auto& [key, value] : expected.items()) {
    EXPECT_EQ(actual.value(key, Json("absent")).dump(), value.dump()) << arguments << ": " << key;
  }
}

void ExpectError(int exit_code, const std::string& arguments, const std::string& message) {
  const RunResult result = RunLine(arguments);
  EXPECT_EQ(result.exit_code, exit_code) << arguments;
  EXPECT_THAT(result.err, HasSubstr(message)) << arguments;
  EXPECT_EQ(result.out, "") << arguments;
}

TEST(CodeCommand, InfoDescribesEachFamily) {
  ExpectKeys("code info linear --generator 1011/0101", R"({"n":4,"k":2,"d":2,"mds":false})");
  ExpectKeys("code info parity -n 9", R"({"k":8,"d":2,"mds":true,"corrects":0,"detects":1})");
  ExpectKeys("code info repetition -n 5 --field 3", R"({"k":1,"d":5,"perfect":false})");
  ExpectKeys("code info hamming -n 127 --shorten 56 --extend", R"({"n":72,"k":64,"d":4})");
  ExpectKeys("code info hamming -n 15 --dual", R"({"k":4,"d":8,"d_is_exact":true})");
  ExpectKeys("code info cyclic -n 7 --generator-poly 0xB", R"({"k":4,"d":3,"perfect":true})");
  ExpectKeys("code info cyclic -n 11 --field 3 --generator-poly 1,1,2,1,0,2",
             R"({"k":6,"d":5,"generator_poly":"1,1,2,1,0,2"})");
  ExpectKeys("code info bch -n 31 -t 2 --poly 0x25", R"({"k":21,"generator_poly":"0x769"})");
  ExpectKeys("code info rs --field 5 -n 4 -k 3",
             R"({"generator":[[1,1,1,1],[1,2,4,3],[1,4,1,4]]})");
  ExpectKeys("code info rs -n 255 -k 223", R"({"d":33,"field":256,"poly":285})");
  EXPECT_THAT(RunLine("code info hamming -n 7").out,
              testing::AllOf(HasSubstr("[7, 4] code over GF(2), d = 3\n"), HasSubstr(": perfect")));
}

TEST(CodeCommand, InfoMarksADistanceThatIsOnlyABound) {
  ExpectKeys("code info bch -n 1023 -t 50", R"({"d":101,"d_is_exact":false})");
  EXPECT_THAT(RunLine("code info bch -n 1023 -t 50").out, HasSubstr("d >= 101 (a lower bound"));
}

TEST(CodeCommand, EncodesAndDecodesWords) {
  EXPECT_EQ(RunLine("code encode parity -n 9 01101011").out, "011010111\n");
  EXPECT_EQ(RunLine("code encode repetition -n 2 --field 256 200").out, "200,200\n");
  ExpectKeys("code encode rs --field 5 --points 0,1,2,3,4 -k 2 3,2",
             R"({"message":[3,2],"codeword":[3,0,2,4,1]})");
  ExpectKeys("code decode rs --field 5 -n 5 -k 2 --points 0,1,2,3,4 ?,?,2,?,1",
             R"({"message":[3,2],"codeword":[3,0,2,4,1],"erasures":[0,1,3],"errors":[]})");
  ExpectKeys("code decode linear --generator 1110100/0111011/0011100 0?001?1",
             R"({"message":[0,1,1],"codeword":[0,1,0,0,1,1,1]})");
  ExpectKeys("code decode linear --check 110100/101010/011001 100011",
             R"({"codeword":[1,1,0,0,1,1],"syndrome":[1,0,1],"errors":[1]})");
  ExpectKeys("code decode linear --generator 1011/0101 --nearest 1100", R"({"errors":[2]})");
  ExpectKeys("code decode hamming -n 7 --nearest 0110???", R"({"codeword":[0,1,1,0,0,0,1]})");
}

TEST(CodeCommand, ALongWordGoesThroughStdin) {
  const RunResult result = RunShell(R"(
    code='rs --field 65536 -n 40000 -k 39990 --systematic'
    seq 39990 | weft code encode $code - | sed 's/^1,2,3,4,/9,?,9,?,/' | weft code decode $code -)");
  EXPECT_THAT(result.out, testing::StartsWith("Message   1,2,3,4,5,")) << result.err;
  EXPECT_THAT(result.out, testing::EndsWith("Errors    at 0, 2\n"));
  ExpectError(1, "code decode parity -n 3 - </dev/zero", "past the limit");
}

TEST(CodeCommand, AWordThatIsTooFarExitsFour) {
  ExpectError(4, "code decode linear --generator 1011/0101 1100", "errors detected");
  ExpectError(4, "code decode hamming -n 7 --extend 11000000 --json", "at most 1 of its symbols");
  ExpectError(4, "code decode hamming -n 7 0110???", "too many erasures, 3, for d = 3");
  ExpectError(4, "code decode hamming -n 7 --nearest 011????", "more than one");
}

TEST(CodeCommand, NamesBadInput) {
  for (const auto& [arguments, message] : std::vector<std::pair<std::string, std::string>>{
           {"info parity -n 3 --field 6", "6 is neither a prime nor a power of two"},
           {"info rs -n 9 -k 3 --field 16 --poly 0x15", "0x15 is reducible"},
           {"info bch -n 15 -t 2 --poly 0x11", "0x11 is reducible"},
           {"info linear --generator 110/011/101", "full rank"},
           {"info linear --generator 110/01", "row 2 has 2 symbols"},
           {"info linear --generator /", "length of at least 1"},
           {"info linear --generator 1?0", "only a word to decode"},
           {"info linear", "needs --generator ROWS or --check ROWS"},
           {"info rs --field 5 -k 2 --points 0,1,1", "point 1 is repeated"},
           {"info rs --field 5 -n 4 -k 2 --points 0,1,2", "has 3 points"},
           {"info rs -n 9 -k 3 --first-root 0", "only for rs --systematic"},
           {"info cyclic -n 7 --generator-poly 11", "like 0xB"},
           {"info hamming -n 7 0110", "only for encode and decode"},
           {"encode hamming -n 7", "WORD is missing"},
           {"encode hamming -n 7 ''", "0 symbols instead of 4"},
           {"decode hamming -n 7 0110", "wrong length: 4 symbols instead of 7"},
           {"encode rs -n 4 -k 2 1,65537", "65537 at position 1 is outside the field GF(256)"},
           {"encode rs -n 4 -k 2 1,,2", "'' is not a symbol"},
           {"simulate hamming -n 7 -p 1.5", "not a probability"},
           {"simulate hamming -n 7 -p 0:1", "FROM:TO:COUNT"},
           {"simulate hamming -n 7 --words 0", "--words"}}) {
    ExpectError(2, "code " + arguments, message);
  }
  ExpectError(1, "code decode repetition -n 40 --nearest " + std::string(40, '0'), "2^39 cosets");
  ExpectError(1, "code info hamming -n 2047 --matrices", "limit of 1024");
}

TEST(CodeCommand, SimulatesARangeBesideTheExactRateAndTheCapacity) {
  const std::string line = "code simulate repetition -n 3 -p 0.001,0.1:0.5:3 --seed ";
  const Json result = JsonOf(line + "5");
  EXPECT_EQ(result, JsonOf(line + "5"));
  EXPECT_NE(result["points"], JsonOf(line + "6")["points"]);
  ASSERT_EQ(result["points"].size(), 4);
  EXPECT_NEAR(result["points"][0]["capacity"].get<double>(), 0.98859, 5e-6);
  const Json& point = result["points"][2];
  EXPECT_EQ(point["p"].get<double>(), 0.3);
  EXPECT_NEAR(point["exact"].get<double>(), 0.216, 1e-9);
  EXPECT_NEAR(point["measured"].get<double>(), 0.216, 0.02);
  EXPECT_THAT(RunLine("code simulate bch -n 15 -t 2 --channel erasure --words 10").out,
              testing::AllOf(HasSubstr("erasure channel"), HasSubstr("Exact rate")));
}

Json ChoiceOf(const Json& plan, int k, int m) {
  for (const Json& choice : plan.at("choices")) {
    if (choice["k"] == k && choice["m"] == m) return choice;
  }
  return {};
}

double LossAtSixPlusTwo(const std::string& options) {
  return ChoiceOf(JsonOf("plan --disks 8 --size 16T " + options), 6, 2)
      .at("annual_loss_probability");
}

TEST(PlanCommand, GivesSpaceRebuildTimeAndChanceOfLoss) {
  const Json plan = JsonOf("plan --disks 8 --size 16T -k 3 -m 5");
  EXPECT_EQ(ChoiceOf(plan, 6, 2).at("usable_bytes").get<uint64_t>(), uint64_t{96} << 40);
  EXPECT_EQ(ChoiceOf(plan, 3, 5).at("usable_bytes").get<uint64_t>(), uint64_t{48} << 40);
  EXPECT_NEAR(ChoiceOf(plan, 6, 2).at("rebuild_seconds").get<double>(), 111848.1, 0.1);
  // 8λ · 7λT · 6λT / 2, with λ = 0.0202 a year and T = 0.003544 years.
  const double loss = LossAtSixPlusTwo("");
  EXPECT_NEAR(loss, 1.74e-8, 1e-10);
  EXPECT_NEAR(LossAtSixPlusTwo("--rebuild-rate 75M") / loss, 4, 0.01);
  EXPECT_NEAR(LossAtSixPlusTwo("--replace-hours 31") / loss, 4, 0.02);
  EXPECT_NEAR(LossAtSixPlusTwo("--afr 4%") / loss, 8.25, 0.01);
  EXPECT_THAT(RunLine("plan --disks 2 --size 1T").out, HasSubstr("1+1  1.00 TiB"));
}

TEST(PlanCommand, PlansForTheDisksOfAPoolWhileEnoughArePresent) {
  const TemporaryFolder folder;
  const std::vector<std::string> disks = {folder / "a", folder / "b", folder / "c", folder / "d",
                                          folder / "e"};
  Pool::Create(folder / "pool.toml", disks, {.k = 2, .m = 1});
  const std::string line = "plan " + folder / "pool.toml";
  const Json plan = JsonOf(line);
  ASSERT_EQ(plan["disk_bytes"].size(), 5);
  EXPECT_GT(plan["disk_bytes"][0].get<uint64_t>(), 0);
  EXPECT_TRUE(ChoiceOf(plan, 2, 1).at("current").get<bool>());
  EXPECT_FALSE(ChoiceOf(plan, 3, 2).at("current").get<bool>());
  EXPECT_NEAR(ChoiceOf(plan, 3, 2).at("efficiency").get<double>(), 0.6, 0.01);

  std::filesystem::remove_all(disks[1]);
  EXPECT_EQ(JsonOf(line)["disk_bytes"].size(), 5);
  EXPECT_THAT(RunLine(line).err, HasSubstr(disks[1] + " is missing; planning"));
  for (const std::string& disk : disks) std::filesystem::remove_all(disk);
  ExpectError(1, line, "too few disks");
  ExpectError(1, "plan " + folder / "absent.toml", "absent.toml");
}

TEST(PlanCommand, NamesBadInput) {
  ExpectError(2, "plan pool.toml --disks 8", "not both");
  ExpectError(2, "plan --disks 8", "--size SIZE");
  ExpectError(2, "plan --disks 1 --size 1T", "from 2 to 1024");
  ExpectError(2, "plan --disks 8 --size 0", "above zero");
  ExpectError(2, "plan --disks 8 --size 1T --afr 2", "such as 2% or 0.02");
  ExpectError(2, "plan --disks 8 --size 1T --rebuild-rate 0", "--rebuild-rate");
  ExpectError(2, "plan --disks 8 --size 1T -k 8 -m 1", "not possible on 8 disks");
  ExpectError(1, "plan --disks 1000 --size 1E", "limit of 16 EiB");
}

}  // namespace
}  // namespace weft::test
