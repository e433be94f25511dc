#include "segment/range_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/copy.h"
#include "segment/frame_search.h"
#include "segment/ranges.h"

namespace weft::segment {
namespace {

// Segments that stay open after their reads.
constexpr size_t kRecentSegments = 2;

constexpr uint64_t kChunkBytes = uint64_t{2} << 20;
constexpr uint64_t kBytesOpenedPerTask = uint64_t{256} << 10;

// Gives each part of a frame's place in order, with its bytes if the disks may lack them.
void ForEachPart(const Frames& frames, ByteRange place,
                 const std::function<void(ByteRange, std::optional<Piece>)>& visit) {
  for (const auto& [range, buffer] : frames.unwritten) {
    const ByteRange part = Intersect(range, place);
    if (part.length == 0) continue;
    if (part.offset != place.offset)
      visit({place.offset, part.offset - place.offset}, std::nullopt);
    visit(part, Piece{buffer->bytes().subspan(part.offset - range.offset, part.length), buffer});
    place = {part.end(), place.end() - part.end()};
  }
  if (place.length != 0) visit(place, std::nullopt);
}

}  // namespace

RangeReader::RangeReader(Context& context, Opener open, FaultHandler on_fault, Locator locate,
                         Memory recall)
    : context_(context),
      open_(std::move(open)),
      on_fault_(std::move(on_fault)),
      locate_(std::move(locate)),
      recall_(std::move(recall)),
      stored_(context, on_fault_) {}

void RangeReader::Want(const Extent& extent) {
  if (extent.range.length == 0) return;
  std::optional<Piece> recalled = recall_ ? recall_(extent) : std::nullopt;
  unplanned_.push_back({locate_ && !recalled ? locate_(extent) : extent, std::move(recalled)});
}

void RangeReader::Close() {
  Clear();
  recent_.clear();
  contents_ = {};
}

void RangeReader::Clear() {
  stored_.Clear();
  unplanned_.clear();
  planned_.clear();
  last_chunk_.reset();
}

std::shared_ptr<ShardSet> RangeReader::Shards(SegmentId id) {
  for (const auto& [opened_as, shards] : recent_) {
    if (opened_as == id) return shards;
  }
  auto shards = open_(id);
  if (recent_.size() == kRecentSegments) recent_.pop_front();
  return recent_.emplace_back(id, std::move(shards)).second;
}

// Small files that lie together share their frames.
void RangeReader::PlanFrames(const std::shared_ptr<ShardSet>& shards, ByteRange range) {
  LoadIndex(context_, shards, on_fault_);
  const Frames& frames = shards->frames.value();
  const uint64_t frame_bytes = frames.framing.frame_bytes;
  for (uint64_t frame = range.offset / frame_bytes; frame * frame_bytes < range.end(); ++frame) {
    const Chunk* last = last_chunk_ && last_chunk_->shards == shards ? last_chunk_.get() : nullptr;
    if (last == nullptr || frame < last->first_frame || frame >= last->end_frame) {
      if (last == nullptr || frame != last->end_frame || last->content ||
          frame % (kChunkBytes / frame_bytes) == 0) {
        last_chunk_ = std::make_shared<Chunk>(Chunk{shards, frame, frame});
      }
      ++last_chunk_->end_frame;
      ForEachPart(frames, frames.Place(frame),
                  [&](ByteRange part, const std::optional<Piece>& bytes) {
                    if (!bytes) stored_.Want(shards, part);
                  });
    }
    const ByteRange part = Intersect(range, frames.framing.Content(frame));
    if (part.offset != range.offset && planned_.back().chunk == last_chunk_) {
      planned_.back().extent.range.length += part.length;
    } else {
      planned_.push_back({{shards->layout().id, part}, std::nullopt, last_chunk_});
    }
  }
}

// All that comes next of one segment goes to the stored reader at once, so that it can share reads.
void RangeReader::Plan() {
  while (!unplanned_.empty() && stored_.StartReads()) {
    for (const SegmentId id = unplanned_.front().extent.segment;
         !unplanned_.empty() && unplanned_.front().extent.segment == id; unplanned_.pop_front()) {
      Wanted& wanted = unplanned_.front();
      const std::shared_ptr<ShardSet> shards = wanted.recalled ? nullptr : Shards(id);
      if (shards && wanted.extent.range.end() > shards->content_bytes()) {
        throw Error(ErrorCode::kMalformed,
                    fmt::format("a file lies past the end of segment {}", ToString(id)));
      }
      if (shards && shards->frames) {
        PlanFrames(shards, wanted.extent.range);
        continue;
      }
      if (shards) stored_.Want(shards, wanted.extent.range);
      last_chunk_.reset();
      planned_.push_back(std::move(wanted));
    }
  }
}

Piece RangeReader::NextStored() {
  if (stored_.is_between_reads()) Plan();
  return stored_.Next();
}

// Its stored bytes, in one piece.
Piece RangeReader::TakeFrame(const Frames& frames, uint64_t frame) {
  const ByteRange place = frames.Place(frame);
  std::vector<Piece> pieces;
  ForEachPart(frames, place, [&](ByteRange part, std::optional<Piece> bytes) {
    if (bytes) return pieces.push_back(std::move(*bytes));
    for (uint64_t done = 0; done < part.length;)
      done += pieces.emplace_back(NextStored()).bytes.size();
  });
  if (pieces.empty() || std::ranges::any_of(pieces, &Piece::lost)) return {.lost = true};
  if (pieces.size() == 1) return std::move(pieces.front());
  const auto joined = std::make_shared<io::Buffer>(place.length);
  uint8_t* next = joined->bytes().data();
  for (const Piece& piece : pieces) {
    base::Copy(piece.bytes, next);
    next += piece.bytes.size();
  }
  return {joined->bytes(), joined};
}

void RangeReader::OpenFrames(Chunk& chunk) {
  const Frames& frames = chunk.shards->frames.value();
  const SegmentId id = chunk.shards->layout().id;
  const uint64_t frame_bytes = frames.framing.frame_bytes;
  const size_t count = chunk.end_frame - chunk.first_frame;
  chunk.content = contents_.Take(count * frame_bytes);
  chunk.lost.assign(count, 1);
  std::vector<Piece> stored(count);
  for (size_t i = 0; i < count; ++i) stored[i] = TakeFrame(frames, chunk.first_frame + i);

  const size_t per_task = DivideUp(kBytesOpenedPerTask, frame_bytes);
  context_.FrameWorkers().ForEach(DivideUp(count, per_task), [&](size_t task) {
    FrameOpener opener(id, frames);
    for (size_t i = task * per_task; i < std::min(count, (task + 1) * per_task); ++i) {
      const uint64_t frame = chunk.first_frame + i;
      const std::span<uint8_t> content =
          chunk.content->bytes().subspan(i * frame_bytes, frames.framing.Content(frame).length);
      chunk.lost[i] = stored[i].lost || !opener.Open(frame, stored[i].bytes, content) ? 1 : 0;
      if (chunk.lost[i] != 0) std::ranges::fill(content, 0);
    }
  });
  for (size_t i = 0; i < count; ++i) {
    if (stored[i].lost || chunk.lost[i] == 0) continue;
    context_.WarnOnce(
        "frame " + ToString(id),
        fmt::format(
            "frame {} of segment {} has the right checksums and is not what was stored; it may "
            "have been changed on purpose",
            chunk.first_frame + i, ToString(id)));
  }
}

// The start of the range, as far as it is all right or all lost.
Piece RangeReader::NextOf(Chunk& chunk, ByteRange range) {
  if (!chunk.content) OpenFrames(chunk);
  const uint64_t frame_bytes = chunk.shards->frames.value().framing.frame_bytes;
  const uint64_t start = range.offset - chunk.first_frame * frame_bytes;
  const auto first = chunk.lost.begin() + static_cast<ptrdiff_t>(start / frame_bytes);
  const auto alike =
      static_cast<uint64_t>(std::find(first, chunk.lost.end(), 1 - *first) - chunk.lost.begin());
  return {
      chunk.content->bytes().subspan(start, std::min(range.length, alike * frame_bytes - start)),
      chunk.content, *first != 0};
}

Piece RangeReader::Next() {
  if (planned_.empty()) Plan();
  Wanted& wanted = planned_.front();
  ByteRange& range = wanted.extent.range;
  Piece piece = wanted.recalled ? std::move(*wanted.recalled)
                : wanted.chunk  ? NextOf(*wanted.chunk, range)
                                : NextStored();
  range = {range.offset + piece.bytes.size(), range.length - piece.bytes.size()};
  if (range.length == 0) planned_.pop_front();
  return piece;
}

}  // namespace weft::segment
