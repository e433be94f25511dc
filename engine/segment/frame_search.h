// Finds the frames of a segment. None of this needs the key.
#pragma once

#include "segment/stored_reader.h"

namespace weft::segment {

// Gives a framed segment its index, unless it has one or needs none. If the stored one cannot be
// read, it goes through the whole segment, and looks for the frames' headers.
void LoadIndex(Context& context, const std::shared_ptr<ShardSet>& shards,
               const FaultHandler& on_fault = {});

// The content that is lost with these stored bytes. Both are in order.
std::vector<ByteRange> LostContent(Context& context, const std::shared_ptr<ShardSet>& shards,
                                   const std::vector<ByteRange>& lost);

// From the footer. Nothing if that cannot be read.
std::optional<Framing> ReadFraming(Context& context, const std::shared_ptr<ShardSet>& shards);

}  // namespace weft::segment
