#pragma once

// Numbers as people type and read them.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace weft::cli {

// Decimal, or hexadecimal after 0x.
std::optional<uint64_t> ParseInteger(std::string_view text);
// 0.02, 1e-3 or 2%, from 0 to 1.
std::optional<double> ParseProbability(std::string_view text);
// Bytes. k, K, Ki and KiB are 1024, and kB is 1000; so on up to E. A fraction of a byte is dropped.
std::optional<uint64_t> ParseSize(std::string_view text);
// Bytes a second: a size above zero, with or without "/s".
std::optional<uint64_t> ParseRate(std::string_view text);
// Seconds, above zero: 90, 45s, 30m, 1.5h, 2d, 250ms, or a sum such as 1h30m.
std::optional<double> ParseSeconds(std::string_view text);
// From 0 to 100, with or without "%".
std::optional<double> ParsePercent(std::string_view text);

// "512 B", "1.50 GiB".
std::string FormatSize(uint64_t bytes);
// "850 MB/s", "1.25 GB/s": decimal, as disks are rated.
std::string FormatRate(double bytes_per_second);
// "0.25 s", "42 s", "3 min 5 s", "2 h 10 min", "3 d 4 h".
std::string FormatDuration(double seconds);
// "1 file", "2 files".
std::string FormatCount(uint64_t count, std::string_view noun);
// "2024-03-01 14:05", in the local time zone.
std::string FormatTime(int64_t seconds_since_1970);

}  // namespace weft::cli
