#include "cli/bench/sweep_chart.h"

#include <fmt/format.h>

#include <algorithm>

#include "cli/units.h"

namespace weft::cli {
namespace {

// In pixels. The chart grows downwards, so any number of cells stays readable.
constexpr int kChartWidth = 900;
constexpr int kChartMargin = 20;
constexpr int kFirstRowTop = 68;
constexpr int kRowHeight = 18;
constexpr int kGroupGap = 10;
constexpr int kSizeLabelEnd = 150;
constexpr int kLongestBar = 280;

struct Panel {
  std::string_view title;
  double CodingSpeeds::*speed;
  int left;
  std::string_view colour;
};

constexpr Panel kPanels[] = {{"Encode", &CodingSpeeds::encode, 160, "#1f6feb"},
                             {"Rebuild m shards", &CodingSpeeds::rebuild, 530, "#d9822b"}};

// The words are numbers and weft's own names, so they need no escaping.
std::string SvgText(double x, int y, std::string_view words, std::string_view style = "") {
  return fmt::format("<text x=\"{:.0f}\" y=\"{}\"{}>{}</text>\n", x, y, style, words);
}

}  // namespace

std::string SweepChart(const Sweep& sweep, std::span<const SweepCell> cells) {
  constexpr std::string_view kBold = " font-weight=\"bold\"";
  double fastest = 1;
  for (const SweepCell& cell : cells) {
    fastest = std::max({fastest, cell.speeds.encode, cell.speeds.rebuild});
  }

  std::string body = SvgText(kChartMargin, 28, DescribeSweep(sweep), " font-size=\"15\"");
  for (const Panel& panel : kPanels) body += SvgText(panel.left, kFirstRowTop, panel.title, kBold);
  int top = kFirstRowTop;
  for (const SweepCell& cell : cells) {
    const bool starts_group = cell.shard_bytes == sweep.shard_sizes.front();
    if (starts_group) top += kGroupGap;
    const int baseline = top + 12;
    if (starts_group) {
      body += SvgText(kChartMargin, baseline, fmt::format("{}+{}", cell.k, cell.m), kBold);
    }
    body += SvgText(kSizeLabelEnd, baseline, FormatSize(cell.shard_bytes), " text-anchor=\"end\"");
    for (const Panel& panel : kPanels) {
      const double speed = cell.speeds.*panel.speed;
      const double length = kLongestBar * speed / fastest;
      body += fmt::format("<rect x=\"{}\" y=\"{}\" width=\"{:.1f}\" height=\"{}\" fill=\"{}\"/>\n",
                          panel.left, top, length, kRowHeight - 3, panel.colour);
      body += SvgText(panel.left + length + 5, baseline, FormatRate(speed));
    }
    top += kRowHeight;
  }
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {0} {1}\" width=\"{0}\" "
      "font-family=\"sans-serif\" font-size=\"12\" fill=\"#24292f\">\n"
      "<rect width=\"{0}\" height=\"{1}\" fill=\"#fff\"/>\n{2}</svg>\n",
      kChartWidth, top + kChartMargin, body);
}

}  // namespace weft::cli
