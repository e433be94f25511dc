#include <gmock/gmock.h>
#include <unistd.h>

#include <csignal>

#include "cli/arguments.h"
#include "cli/json.h"
#include "cli/progress_bar.h"
#include "cli/signals.h"
#include "cli/text.h"
#include "cli/units.h"

namespace weft::cli {
namespace {

class Arguments : public testing::Test {
 protected:
  // The usage error, or "" if the words are accepted.
  std::string Parse(const std::vector<std::string>& words) {
    const Command command = {.name = "sample",
                             .parameters = {{"POOL", &pool, ""},
                                            {"[NAME...]", &names, ""},
                                            {"-r, --recursive", &recursive, ""},
                                            {"-k K", &k, ""},
                                            {"--size SIZE", &size, ""},
                                            {"--exclude GLOB", &globs, ""},
                                            {"--replace OLD NEW", &pairs, ""}}};
    try {
      return ParseArguments(command, words) == Request::kHelp ? "help" : "";
    } catch (const Error& error) {
      EXPECT_EQ(ExitCodeFor(error.code()), ExitCode::kUsage);
      return error.what();
    }
  }

  std::string pool;
  std::vector<std::string> names;
  bool recursive = false;
  std::optional<int> k;
  Size size;
  std::vector<std::string> globs;
  std::vector<std::pair<std::string, std::string>> pairs;
};

TEST_F(Arguments, OptionsMixWithPositionalsAndTakeOnlyTheirOwnValues) {
  ASSERT_EQ(Parse({"--replace", "a", "b", "p", "--exclude", "[ab]", "x", "-rk4", "--replace", "c",
                   "c", "--size=64k", "--exclude=*.o", "y"}),
            "");
  EXPECT_EQ(pool, "p");
  EXPECT_THAT(names, testing::ElementsAre("x", "y"));
  EXPECT_THAT(globs, testing::ElementsAre("[ab]", "*.o"));
  EXPECT_THAT(pairs, testing::ElementsAre(testing::Pair("a", "b"), testing::Pair("c", "c")));
  EXPECT_TRUE(recursive);
  EXPECT_EQ(k, 4);
  EXPECT_EQ(size.bytes, 65536U);
}

TEST_F(Arguments, AnyNameArrivesAsItWasTyped) {
  ASSERT_EQ(Parse({"p", "-", "[a,b]", "[]", "{}", "", "++", "%%", "--", "-r", "--", "--help"}), "");
  EXPECT_THAT(names,
              testing::ElementsAre("-", "[a,b]", "[]", "{}", "", "++", "%%", "-r", "--", "--help"));
  EXPECT_FALSE(recursive);
}

TEST_F(Arguments, MistakesAreNamed) {
  using testing::HasSubstr;
  EXPECT_THAT(Parse({}), HasSubstr("POOL is missing"));
  EXPECT_THAT(Parse({"p", "--recursiv"}), HasSubstr("did you mean '--recursive'?"));
  EXPECT_THAT(Parse({"p", "-z"}), HasSubstr("unknown option '-z'"));
  EXPECT_THAT(Parse({"p", "--recursive=false"}), HasSubstr("takes no value"));
  EXPECT_THAT(Parse({"p", "-k"}), HasSubstr("-k"));
  EXPECT_THAT(Parse({"p", "-k", "-1"}), HasSubstr("'-1' is not a whole number"));
  EXPECT_THAT(Parse({"p", "-k", "4294967300"}), HasSubstr("too large"));
  EXPECT_THAT(Parse({"p", "--size", "big"}), HasSubstr("'big' is not a size"));
  EXPECT_THAT(Parse({"p", "--replace", "a"}), HasSubstr("--replace"));
  EXPECT_EQ(Parse({"--help"}), "help");
}

TEST(Units, SizesAreReadAsPeopleTypeThem) {
  for (const char* text : {"65536", "64k", "64K", "64KiB", "64 kib", "0.0625M", "65.536kB"}) {
    EXPECT_EQ(ParseSize(text), 65536U) << text;
  }
  EXPECT_EQ(ParseSize("1.5G"), 3U << 29);
  EXPECT_EQ(ParseSize("18446744073709551615"), UINT64_MAX);
  for (const char* text : {"", "k", ".", "-1", "1.5", "1..5k", "1x", "16E", "1e3", "4kk", "nan"}) {
    EXPECT_EQ(ParseSize(text), std::nullopt) << text;
  }
  EXPECT_EQ(ParseRate("150MB/s"), 150'000'000U);
  EXPECT_EQ(ParseRate("0"), std::nullopt);
  EXPECT_EQ(ParseProbability("2%"), 0.02);
  for (const char* text : {"", "%", "nan", "-0.1", "1.1", "101%"}) {
    EXPECT_EQ(ParseProbability(text), std::nullopt) << text;
  }
}

TEST(Units, AreShownToThreeDigits) {
  EXPECT_EQ(FormatSize(1023), "1023 B");
  EXPECT_EQ(FormatSize((1 << 20) - 1), "1.00 MiB");
  EXPECT_EQ(FormatSize(UINT64_MAX), "16.0 EiB");
  EXPECT_EQ(FormatRate(850e6), "850 MB/s");
  EXPECT_EQ(FormatDuration(0.25), "0.25 s");
  EXPECT_EQ(FormatDuration(59.7), "1 min 0 s");
  EXPECT_EQ(FormatDuration(100000), "1 d 3 h");
}

TEST(Text, NamesCannotDriveATerminal) {
  EXPECT_EQ(EscapeForTerminal("a b/é😀"), "a b/é😀");
  EXPECT_EQ(EscapeForTerminal("\033[2J\n\x7f\xc2\x9b"), R"(\x1b[2J\n\x7f\xc2\x9b)");
  EXPECT_EQ(EscapeForTerminal("\xff\xc0\x80\xed\xa0\x80\xf0\x9f"),
            R"(\xff\xc0\x80\xed\xa0\x80\xf0\x9f)");
}

TEST(Text, JsonIsValidWhateverTheBytes) {
  const Json parsed = Json::parse(JsonText({{"names", {"\"\n😀", "a\xff"}}}));
  EXPECT_EQ(parsed["names"], Json({"\"\n😀", "a\\xff"}));
}

TEST(ProgressLine, GivesRateAndTimeLeftAndFitsTheTerminal) {
  EXPECT_EQ(ProgressLine("put", 1 << 30, 4ULL << 30, 10, 80),
            "put [####------------]  25%  1.00 GiB of 4.00 GiB  107 MB/s  30 s left");
  EXPECT_EQ(ProgressLine("put", 1 << 30, std::nullopt, 10, 80), "put 1.00 GiB  107 MB/s");
  EXPECT_EQ(ProgressLine("put", 0, 100, 1, 20).size(), 19U);
}

[[noreturn]] void CancelAndCount(int signals) {
  const std::atomic<bool>& cancelled = WatchForCancel();
  for (int i = 0; i < signals; ++i) raise(SIGINT);
  _exit(cancelled ? 7 : 0);
}

TEST(SignalsDeathTest, TheFirstSetsTheFlagAndTheSecondEndsTheProcess) {
  EXPECT_EXIT(CancelAndCount(1), testing::ExitedWithCode(7), "");
  EXPECT_EXIT(CancelAndCount(2), testing::KilledBySignal(SIGINT), "");
}

}  // namespace
}  // namespace weft::cli
