#include "segment/encoder.h"

#include <algorithm>

#include "io/calls.h"

namespace weft::segment {

Encoder::Encoder(Context& context, FailureHandler on_failure)
    : context_(context), writer_(context, Syncing::kLate, std::move(on_failure)) {}

void Encoder::SetAside() {
  if (current_) aside_.emplace(id(), current_);
  current_.reset();
}

bool Encoder::IsBetweenBatches() const {
  return length() % current_->batch_bytes == 0 &&
         (filling_.empty() || filling_.back().bytes == filling_.back().capacity_bytes);
}

void Encoder::Resume(SegmentId id) {
  SetAside();
  current_ = aside_.extract(id).mapped();
}

void Encoder::Begin(SegmentId id, const Geometry& geometry, uint64_t capacity_bytes,
                    std::vector<ShardOutput> targets, const std::optional<Framing>& framing,
                    const seal::MasterKeyRef& key) {
  SetAside();
  current_ = std::make_shared<Segment>(
      Segment{{Layout{geometry, id, geometry.m}, ChecksumTable(geometry.shards())},
              capacity_bytes,
              std::move(targets),
              ContentPerBatch(geometry, framing)});
  current_->layout.framed = framing.has_value();
  if (framing) current_->frames.emplace(context_, id, geometry, *framing, capacity_bytes, key);
}

std::span<uint8_t> Encoder::Room() {
  if (room_bytes() == 0) return {};
  if (filling_.empty() || filling_.back().segment != current_ ||
      filling_.back().bytes == filling_.back().capacity_bytes) {
    const Layout& layout = current_->layout;
    const uint64_t full_stripes = StripesPerBatch(layout);
    const size_t depth = std::max<size_t>(kWindowBytes / BatchBytes(layout, full_stripes), 2);
    context_.files().Poll({});
    // A batch goes on as soon as its bytes are in, while they are still in the processor's cache.
    while (!filling_.empty() && (filling_.size() >= depth ||
                                 std::ranges::all_of(filling_.front().reads, &io::Request::done))) {
      DispatchOldest();
    }
    const uint64_t bytes = std::min(room_bytes(), current_->batch_bytes);
    filling_.push_back({.segment = current_,
                        .offset = length(),
                        .capacity_bytes = bytes,
                        .buffer = context_.buffers().Take(
                            BatchBytes(layout, DivideUp(bytes, layout.stripe_bytes())))});
  }
  const Filling& last = filling_.back();
  return last.buffer->bytes().subspan(last.bytes, last.capacity_bytes - last.bytes);
}

void Encoder::Append(size_t bytes) {
  filling_.back().bytes += bytes;
  current_->length += bytes;
  if (!current_->frames) current_->layout.length = current_->length;
}

io::BufferRef Encoder::GiveUpRoom() {
  Filling& last = filling_.back();
  io::BufferRef given = last.buffer;
  last.buffer = context_.buffers().Take(given->bytes().size());
  std::copy_n(given->bytes().begin(), last.bytes, last.buffer->bytes().begin());
  return given;
}

io::RequestRef Encoder::AppendFrom(io::FileRef file, uint64_t offset, size_t bytes) {
  const std::span<uint8_t> piece = Room().first(bytes);
  Filling& last = filling_.back();
  Append(bytes);
  return last.reads.emplace_back(io::Start(context_.files(), io::Operation::kRead, std::move(file),
                                           offset, piece, last.buffer));
}

std::shared_ptr<const Encoded> Encoder::AppendBatch(SegmentId id, io::BufferRef buffer,
                                                    size_t bytes, bool ends_segment) {
  Resume(id);
  const std::shared_ptr<Segment> segment = current_;
  filling_.push_back({.segment = segment, .offset = length(), .buffer = std::move(buffer)});
  Append(bytes);
  if (ends_segment) End();
  DispatchOldest();
  return segment;
}

void Encoder::End() {
  // The last batch of a segment ends it, so there has to be one, if only an empty one.
  if (filling_.empty() || filling_.back().segment != current_) {
    filling_.push_back({.segment = current_, .offset = length()});
  }
  current_->ended = true;
  current_.reset();
}

std::vector<Written> Encoder::Flush() {
  while (!filling_.empty()) DispatchOldest();
  std::vector<Written> written = writer_.Flush();
  for (Written& one : written) {
    if (auto framing = framings_.extract(one.layout.id)) one.framing = framing.mapped();
  }
  return written;
}

// The files are made as late as possible: a short segment then knows its length, and keeps no room
// for checksums that it will never have.
void Encoder::Open(Segment& segment, uint64_t most_bytes) {
  if (std::exchange(segment.opened, true)) return;
  Layout largest = segment.layout;
  largest.length = most_bytes;
  segment.layout.table_stripes = largest.table_stripes = largest.stripes();
  writer_.Begin(largest, std::move(segment.targets));
}

void Encoder::Write(Segment& segment, const StoredBatch& stored) {
  const Layout& layout = segment.layout;
  const Batch batch{layout, stored.range.offset / layout.stripe_bytes(),
                    DivideUp(stored.range.end(), layout.stripe_bytes()), stored.buffer};
  const std::span<uint8_t> last = batch.Block(batch.end_stripe - 1, layout.k - 1);
  std::fill(stored.buffer->bytes().data() + stored.range.length, last.data() + last.size(), 0);
  Encode(batch, segment.checksums);
  writer_.Write(batch);
}

void Encoder::WriteFrames(Segment& segment, base::ByteView content, bool is_last) {
  FrameWriter& frames = segment.frames.value();
  const std::vector<StoredBatch> batches = frames.Add(content, is_last);
  if (!batches.empty()) segment.layout.length = batches.back().range.end();
  if (!batches.empty() || is_last)
    Open(segment, is_last ? segment.layout.length : frames.most_stored_bytes());
  for (const StoredBatch& stored : batches) {
    Write(segment, stored);
    segment.framed_batches.emplace_back(stored.range, stored.buffer);
  }
  if (is_last && segment.length != 0) framings_[segment.layout.id] = frames.framing();
}

void Encoder::DispatchOldest() {
  const Filling filling = std::move(filling_.front());
  filling_.pop_front();
  Segment& segment = *filling.segment;
  for (const io::RequestRef& read : filling.reads) context_.Wait(read);
  const bool is_last =
      segment.ended && std::ranges::count(filling_, filling.segment, &Filling::segment) == 0;
  if (segment.frames) {
    WriteFrames(
        segment,
        filling.bytes == 0 ? base::ByteView() : filling.buffer->bytes().first(filling.bytes),
        is_last);
  } else {
    Open(segment, segment.ended ? segment.length : segment.capacity_bytes);
    if (filling.bytes != 0) Write(segment, {{filling.offset, filling.bytes}, filling.buffer});
  }
  if (is_last) writer_.End(segment.layout, segment.checksums);
}

void Encoder::Encode(const Batch& batch, ChecksumTable& checksums) {
  const Layout& layout = batch.layout;
  const Codec codec = context_.CodecFor(layout.k, layout.m);
  checksums.Resize(batch.end_stripe);
  context_.WorkersFor(layout.m).ForEach(batch.stripes(), [&](size_t row) {
    const uint64_t stripe = batch.first_stripe + row;
    const auto blocks = batch.Blocks(stripe);
    const std::span<uint64_t> sums = checksums.Blocks(stripe);
    codec.EncodeAndHash({blocks.data(), layout.k}, {&blocks[layout.k], layout.m},
                        layout.BlockBytes(stripe), sums);
    for (ShardIndex shard = 0; shard < layout.shards(); ++shard) {
      sums[shard] = BlockChecksum(layout.id, shard, stripe, sums[shard]);
    }
    checksums.Stripe(stripe) = StripeChecksum(sums.first(layout.k));
  });
}

}  // namespace weft::segment
