#include "cli/units.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <ctime>
#include <utility>

namespace weft::cli {
namespace {

using UnitNames = std::array<std::string_view, 7>;

template <typename Number, typename Style>
std::optional<Number> ParseAll(std::string_view text, Style style) {
  Number number{};
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, number, style);
  if (error != std::errc() || stop != end) return std::nullopt;
  return number;
}

std::optional<uint64_t> BytesPerUnit(std::string unit) {
  for (char& letter : unit) letter = static_cast<char>(std::tolower(static_cast<uint8_t>(letter)));
  if (unit.empty() || unit == "b") return 1;
  const size_t power = std::string_view("kmgtpe").find(unit.front());
  const std::string tail = unit.substr(1);
  const bool is_binary = tail.empty() || tail == "i" || tail == "ib";
  if (power == std::string_view::npos || !(is_binary || tail == "b")) return std::nullopt;
  uint64_t bytes = 1;
  for (size_t i = 0; i <= power; ++i) bytes *= is_binary ? 1024 : 1000;
  return bytes;
}

// Three significant digits.
std::string FormatScaled(double value, double step, const UnitNames& units) {
  size_t unit = 0;
  for (; value >= step - 0.5 && unit + 1 < units.size(); ++unit) value /= step;
  const int decimals = unit == 0 || value >= 99.95 ? 0 : value >= 9.995 ? 1 : 2;
  return fmt::format("{:.{}f} {}", value, decimals, units[unit]);
}

}  // namespace

std::optional<uint64_t> ParseInteger(std::string_view text) {
  const bool is_hexadecimal = text.starts_with("0x") || text.starts_with("0X");
  return is_hexadecimal ? ParseAll<uint64_t>(text.substr(2), 16) : ParseAll<uint64_t>(text, 10);
}

std::optional<double> ParseProbability(std::string_view text) {
  const bool is_percent = text.ends_with('%');
  if (is_percent) text.remove_suffix(1);
  const double value =
      ParseAll<double>(text, std::chars_format::general).value_or(-1) / (is_percent ? 100 : 1);
  if (!std::isfinite(value) || std::signbit(value) || value > 1) return std::nullopt;
  return value;
}

// In integers throughout, so that an offset past 2^53 is exact.
std::optional<uint64_t> ParseSize(std::string_view text) {
  const size_t number_end = std::min(text.find_first_not_of("0123456789."), text.size());
  std::string_view unit_name = text.substr(number_end);
  if (unit_name.starts_with(' ')) unit_name.remove_prefix(1);
  std::string digits(text.substr(0, number_end));
  size_t decimals = 0;
  if (const size_t point = digits.find('.'); point != std::string::npos) {
    decimals = digits.erase(point, 1).size() - point;
  }
  const std::optional<uint64_t> number = ParseAll<uint64_t>(digits, 10);
  const std::optional<uint64_t> unit = BytesPerUnit(std::string(unit_name));
  if (!number || !unit || (*unit == 1 && decimals > 0)) return std::nullopt;
  __uint128_t bytes = __uint128_t{*number} * *unit;
  for (; decimals > 0; --decimals) bytes /= 10;
  if (bytes > UINT64_MAX) return std::nullopt;
  return static_cast<uint64_t>(bytes);
}

std::optional<uint64_t> ParseRate(std::string_view text) {
  if (text.ends_with("/s")) text.remove_suffix(2);
  const std::optional<uint64_t> rate = ParseSize(text);
  return rate == 0 ? std::nullopt : rate;
}

std::optional<double> ParseSeconds(std::string_view text) {
  constexpr std::string_view kDigits = "0123456789.";
  constexpr std::array<std::pair<std::string_view, double>, 7> kUnits = {
      {{"ms", 1e-3}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}, {"", 1}}};
  double seconds = 0;
  for (bool first = true; !text.empty(); first = false) {
    const size_t number_end = std::min(text.find_first_not_of(kDigits), text.size());
    const size_t end = std::min(text.find_first_of(kDigits, number_end), text.size());
    const auto number = ParseAll<double>(text.substr(0, number_end), std::chars_format::fixed);
    const std::string_view name = text.substr(number_end, end - number_end);
    const auto* unit = std::ranges::find(kUnits, name, &std::pair<std::string_view, double>::first);
    if (!number || unit == kUnits.end() || (name.empty() && !first)) return std::nullopt;
    seconds += *number * unit->second;
    text.remove_prefix(end);
  }
  return seconds > 0 ? std::optional(seconds) : std::nullopt;
}

std::optional<double> ParsePercent(std::string_view text) {
  if (text.ends_with('%')) text.remove_suffix(1);
  const double value = ParseAll<double>(text, std::chars_format::fixed).value_or(-1);
  return value >= 0 && value <= 100 ? std::optional(value) : std::nullopt;
}

std::string FormatSize(uint64_t bytes) {
  return FormatScaled(static_cast<double>(bytes), 1024,
                      {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"});
}

std::string FormatRate(double bytes_per_second) {
  return FormatScaled(bytes_per_second, 1000, {"B", "kB", "MB", "GB", "TB", "PB", "EB"}) + "/s";
}

std::string FormatDuration(double seconds) {
  if (seconds < 9.995) return fmt::format("{:.2f} s", seconds);
  const auto whole = std::llround(std::min(seconds, 1e18));
  if (whole < 60) return fmt::format("{} s", whole);
  if (whole < 3600) return fmt::format("{} min {} s", whole / 60, whole % 60);
  if (whole < 86400) return fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
  return fmt::format("{} d {} h", whole / 86400, whole / 3600 % 24);
}

std::string FormatCount(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string FormatTime(int64_t seconds_since_1970) {
  const time_t time = seconds_since_1970;
  tm local{};
  if (localtime_r(&time, &local) == nullptr) return fmt::format("@{}", seconds_since_1970);
  return fmt::format("{:04}-{:02}-{:02} {:02}:{:02}", int64_t{local.tm_year} + 1900,
                     local.tm_mon + 1, local.tm_mday, local.tm_hour, local.tm_min);
}

}  // namespace weft::cli
