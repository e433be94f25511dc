// Passes one file from a RangeReader to a sink or to an OutputFile.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "segment/output_file.h"

namespace weft::segment {

// The part of a file of `size` bytes that the options ask for. Throws if it starts past the end.
ByteRange RangeOf(const GetOptions& options, uint64_t size, std::string_view name);

// Both ways to deliver take the file's bytes from the reader, and add its losses to the report. A
// file with a loss in it is kept only with `salvage`, and never replaces another.
struct Delivery {
  std::string name;
  ByteRange range;
  bool salvage = false;

  // The next part of `range` that is no hole, which the reader gives next. Without this function,
  // there are no holes.
  std::function<std::optional<ByteRange>()> next_part;
};

void DeliverToSink(Context& context, RangeReader& reader, const Delivery& delivery,
                   const ByteSink& sink, TransferReport& report);

// Returns whether the file is worth finishing. Throws kNoSpace as soon as that is known.
bool DeliverToFile(Context& context, RangeReader& reader, const Delivery& delivery,
                   OutputFile& output, TransferReport& report);

}  // namespace weft::segment
