#include "segment/frame_writer.h"

#include <algorithm>

#include "base/assert.h"
#include "base/copy.h"
#include "segment/batch.h"
#include "segment/compression.h"
#include "segment/ranges.h"

namespace weft::segment {
namespace {

// A frame is stored raw unless compression saves this part of it.
constexpr size_t kLeastSavedPart = 64;

// After a batch of this many frames or more of which none shrank, only every so many are tried.
constexpr size_t kFramesToBackOff = 4;
constexpr size_t kFramesPerProbe = 16;

constexpr size_t kBytesStoredPerTask = size_t{256} << 10;

}  // namespace

FrameWriter::FrameWriter(Context& context, SegmentId id, const Geometry& geometry, Framing framing,
                         uint64_t capacity_bytes, const seal::MasterKeyRef& key)
    : context_(context),
      id_(id),
      geometry_(geometry),
      framing_(framing),
      most_stored_bytes_(framing.MostStoredBytes(capacity_bytes)) {
  if (!framing.salt) return;
  base::Assert(key != nullptr, "a writer with no key stores no data");
  cipher_ = key->cipher();
  key_ = key->Derive(seal::Purpose::kSegment, *framing.salt);
}

std::optional<StoredBatch> FrameWriter::filling() const {
  if (batches_.empty()) return std::nullopt;
  return StoredBatch{Intersect(batches_.back().range, {0, stored_bytes_}), batches_.back().buffer};
}

// Gives each frame's payload: its content, or a shorter form at the same offset of `scratch`.
std::vector<base::ByteView> FrameWriter::Shrink(base::ByteView content,
                                                std::span<uint8_t> scratch) {
  const size_t frame_bytes = framing_.frame_bytes;
  std::vector<base::ByteView> payloads;
  for (size_t offset = 0; offset < content.size(); offset += frame_bytes) {
    payloads.push_back(content.subspan(offset, std::min(frame_bytes, content.size() - offset)));
  }
  if (framing_.level == 0) return payloads;
  const auto has_shrunk = [&](size_t i) { return payloads[i].data() != &content[i * frame_bytes]; };
  const auto try_every = [&](size_t step) {
    context_.FrameWorkers().ForEach(DivideUp(payloads.size(), step), [&](size_t task) {
      const size_t i = task * step;
      if (has_shrunk(i)) return;
      const size_t most = payloads[i].size() - DivideUp(payloads[i].size(), kLeastSavedPart);
      const base::ByteView shorter =
          Compress(payloads[i], framing_.level, scratch.subspan(i * frame_bytes, most));
      if (!shorter.empty()) payloads[i] = shorter;
    });
    bool any = false;
    for (size_t i = 0; i < payloads.size(); ++i) any = any || has_shrunk(i);
    return any;
  };
  if (!is_backing_off_ || try_every(kFramesPerProbe)) {
    is_backing_off_ = !try_every(1) && payloads.size() >= kFramesToBackOff;
  }
  return payloads;
}

// Takes the next stored bytes, and makes the batches for them.
ByteRange FrameWriter::Extend(uint64_t bytes) {
  const ByteRange place{stored_bytes_, bytes};
  base::Assert(place.end() <= most_stored_bytes_, "frames fit the room that was kept for them");
  for (uint64_t end = batches_.empty() ? place.offset : batches_.back().range.end();
       end < place.end(); end = batches_.back().range.end()) {
    const uint64_t stripes = std::min(StripesPerBatch(geometry_),
                                      DivideUp(most_stored_bytes_ - end, geometry_.stripe_bytes()));
    batches_.push_back({{end, stripes * geometry_.stripe_bytes()},
                        context_.buffers().Take(BatchBytes(geometry_, stripes))});
  }
  stored_bytes_ = place.end();
  return place;
}

// As much of the place as lies in its first batch.
std::span<uint8_t> FrameWriter::RoomAt(ByteRange place) {
  const StoredBatch& batch = *std::ranges::upper_bound(
      batches_, place.offset, {}, [](const StoredBatch& one) { return one.range.end(); });
  return batch.buffer->bytes().subspan(place.offset - batch.range.offset,
                                       Intersect(place, batch.range).length);
}

void FrameWriter::CopyTo(uint64_t offset, base::ByteView bytes) {
  while (!bytes.empty()) {
    const std::span<uint8_t> room = RoomAt({offset, bytes.size()});
    base::Copy(bytes.first(room.size()), room.data());
    bytes = bytes.subspan(room.size());
    offset += room.size();
  }
}

void FrameWriter::Store(uint64_t first_frame, std::span<const base::ByteView> payloads) {
  std::optional<seal::Sealer> sealer;
  if (key_) sealer.emplace(cipher_, *key_);
  for (uint64_t frame = first_frame; const base::ByteView payload : payloads) {
    const ByteRange place = places_[frame];
    std::span<uint8_t> room = RoomAt(place);
    base::Bytes straddling(room.size() == place.length ? 0 : place.length);
    if (!straddling.empty()) room = straddling;
    EncodeFrameHeader(id_, place.offset,
                      {static_cast<uint32_t>(frame), static_cast<uint32_t>(payload.size())}, room);
    if (sealer) {
      sealer->Seal(frame, BoundToFrame(id_, framing_, frame), payload,
                   room.subspan(kFrameHeaderBytes));
    } else {
      base::Copy(payload, &room[kFrameHeaderBytes]);
    }
    CopyTo(place.offset, straddling);
    ++frame;
  }
}

void FrameWriter::StoreTrailer() {
  base::ByteWriter trailer;
  for (size_t i = 0; framing_.level != 0 && i < places_.size(); ++i)
    trailer.Fixed(static_cast<uint32_t>(places_[i].length));
  trailer.Raw(EncodeFooter(id_, framing_));
  CopyTo(Extend(trailer.size()).offset, trailer.bytes());
}

std::vector<StoredBatch> FrameWriter::Add(base::ByteView content, bool is_last) {
  base::Assert(framing_.length % framing_.frame_bytes == 0, "only the last frame is short");
  const uint64_t first_frame = places_.size();
  framing_.length += content.size();
  const io::BufferRef scratch =
      framing_.level == 0 ? nullptr : context_.buffers().Take(content.size());
  const std::vector<base::ByteView> payloads =
      Shrink(content, scratch ? scratch->bytes() : std::span<uint8_t>());
  for (const base::ByteView payload : payloads)
    places_.push_back(Extend(payload.size() + framing_.overhead_bytes()));
  const size_t per_task = DivideUp(kBytesStoredPerTask, framing_.frame_bytes);
  context_.FrameWorkers().ForEach(DivideUp(payloads.size(), per_task), [&](size_t task) {
    const size_t first = task * per_task;
    Store(first_frame + first,
          std::span(payloads).subspan(first, std::min(per_task, payloads.size() - first)));
  });
  if (is_last && framing_.length != 0) StoreTrailer();

  std::vector<StoredBatch> complete;
  for (; !batches_.empty() && (is_last || batches_.front().range.end() <= stored_bytes_);
       batches_.pop_front()) {
    complete.push_back(
        {Intersect(batches_.front().range, {0, stored_bytes_}), batches_.front().buffer});
  }
  return complete;
}

}  // namespace weft::segment
