#include "segment/delivery.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "segment/ranges.h"

namespace weft::segment {
namespace {

// Gives pieces to `take` until that returns false, and says whether any was lost.
bool Drain(Context& context, RangeReader& reader, const Delivery& delivery, TransferReport& report,
           const std::function<bool(const Piece&)>& take,
           const std::function<void(uint64_t bytes)>& skip_hole) {
  const ByteRange range = delivery.range;
  std::vector<ByteRange> lost;
  bool stopped = false;
  for (uint64_t offset = range.offset; offset < range.end() && !stopped;) {
    const ByteRange part =
        delivery.next_part ? delivery.next_part().value_or(ByteRange{range.end(), 0}) : range;
    if (part.offset != offset) skip_hole(part.offset - offset);
    for (offset = part.offset; offset < part.end() && !stopped;) {
      const Piece piece = reader.Next();
      if (piece.lost) AppendRange(lost, {offset, piece.bytes.size()});
      stopped = !take(piece);
      offset += piece.bytes.size();
      context.Advance(piece.bytes.size());
    }
  }
  if (lost.empty()) return false;
  report.losses.push_back({delivery.name, std::move(lost)});
  return true;
}

}  // namespace

ByteRange RangeOf(const GetOptions& options, uint64_t size, std::string_view name) {
  if (options.offset > size) {
    throw Error(
        ErrorCode::kInvalidArgument,
        fmt::format("{} has {} bytes: offset {} is past its end", name, size, options.offset));
  }
  return {options.offset, std::min(size - options.offset, options.length.value_or(size))};
}

void DeliverToSink(Context& context, RangeReader& reader, const Delivery& delivery,
                   const ByteSink& sink, TransferReport& report) {
  const auto take = [&](const Piece& piece) {
    if (piece.lost && !delivery.salvage) return false;
    sink(piece.bytes);
    report.bytes += piece.bytes.size();
    return true;
  };
  std::optional<io::Buffer> zeros;
  const auto fill_hole = [&](uint64_t bytes) {
    if (!zeros) zeros.emplace(kLargeFileBytes);
    while (bytes != 0) {
      const uint64_t count = std::min(bytes, kLargeFileBytes);
      take({zeros->bytes().first(count)});
      context.Advance(count);
      bytes -= count;
    }
  };
  if (!Drain(context, reader, delivery, report, take, fill_hole) || delivery.salvage)
    ++report.files;
}

bool DeliverToFile(Context& context, RangeReader& reader, const Delivery& delivery,
                   OutputFile& output, TransferReport& report) {
  bool wanted = true;
  const auto take = [&](const Piece& piece) {
    wanted = wanted && (!piece.lost || delivery.salvage);
    if (wanted) output.Write(piece);
    if (output.status().full()) throw output.status().ToError(output.path());
    return true;
  };
  const bool lost = Drain(context, reader, delivery, report, take, [&](uint64_t bytes) {
    output.Skip(bytes);
    context.Advance(bytes);
  });
  if (!wanted || !lost || !context.files().Stat(output.path(), io::Links::kKeep).ok()) {
    return wanted;
  }
  context.Warn(fmt::format("{} is kept, as it may be the only whole copy; salvage to another path",
                           output.path()));
  return false;
}

}  // namespace weft::segment
