// Settings as text.
#include <fmt/format.h>

#include <charconv>

#include "weft/codec.h"
#include "weft/error.h"
#include "weft/options.h"

namespace weft {
namespace {

std::optional<int> ParseNumber(std::string_view text, int least, int most) {
  int number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  const bool is_valid = error == std::errc() && end == text.data() + text.size();
  return is_valid && number >= least && number <= most ? std::optional(number) : std::nullopt;
}

std::optional<int> ParseCompression(std::string_view text) {
  constexpr std::string_view kPrefix = "zstd:";
  if (text == "off") return 0;
  if (text == "zstd") return kDefaultCompressionLevel;
  return text.starts_with(kPrefix)
             ? ParseNumber(text.substr(kPrefix.size()), 1, kMaxCompressionLevel)
             : std::nullopt;
}

std::string DescribeCompression(int level) {
  return level == 0                          ? "off"
         : level == kDefaultCompressionLevel ? "zstd"
                                             : fmt::format("zstd:{}", level);
}

}  // namespace

void Assign(Settings& settings, std::string_view assignment) {
  const size_t equals = assignment.find('=');
  const std::string_view key = assignment.substr(0, equals);
  const std::string_view value = equals == assignment.npos ? "" : assignment.substr(equals + 1);
  const auto refuse = [&](std::string_view advice) {
    return Error(ErrorCode::kInvalidArgument, fmt::format("{}: {}", assignment, advice));
  };
  if (equals == assignment.npos) throw refuse("write KEY=VALUE, as in compression=zstd");
  if (key == "min-parity") {
    const std::optional<int> parity = ParseNumber(value, 0, kMaxShards - 1);
    if (!parity && value != "m")
      throw refuse("give min-parity=N, from 0 to the pool's m, or min-parity=m");
    settings.min_parity = parity;
  } else if (key == "compression") {
    const std::optional<int> level = ParseCompression(value);
    if (!level)
      throw refuse(fmt::format("give off, zstd or zstd:LEVEL, with a level from 1 to {}",
                               kMaxCompressionLevel));
    settings.compression_level = *level;
  } else {
    throw refuse("no such setting; there are min-parity and compression");
  }
}

std::vector<std::pair<std::string, std::string>> Describe(const Settings& settings) {
  return {{"min-parity", settings.min_parity ? fmt::to_string(*settings.min_parity) : "m"},
          {"compression", DescribeCompression(settings.compression_level)}};
}

}  // namespace weft
