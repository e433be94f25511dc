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
  return length() % (StripesPerBatch(current_->layout) * current_->layout.stripe_bytes()) == 0 &&
         (filling_.empty() || filling_.back().bytes == filling_.back().capacity_bytes);
}

void Encoder::Resume(SegmentId id) {
  SetAside();
  current_ = aside_.extract(id).mapped();
}

void Encoder::Begin(SegmentId id, const Geometry& geometry, uint64_t capacity_bytes,
                    std::vector<ShardOutput> targets) {
  SetAside();
  current_ = std::make_shared<Segment>(
      Segment{{Layout{geometry, id, geometry.m}, ChecksumTable(geometry.shards())},
              capacity_bytes,
              std::move(targets)});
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
    const uint64_t stripes = std::min(full_stripes, DivideUp(room_bytes(), layout.stripe_bytes()));
    filling_.push_back({.segment = current_,
                        .first_stripe = layout.stripes(),
                        .capacity_bytes = std::min(room_bytes(), stripes * layout.stripe_bytes()),
                        .buffer = context_.buffers().Take(BatchBytes(layout, stripes))});
  }
  const Filling& last = filling_.back();
  return last.buffer->bytes().subspan(last.bytes, last.capacity_bytes - last.bytes);
}

void Encoder::Append(size_t bytes) {
  filling_.back().bytes += bytes;
  current_->layout.length += bytes;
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
  filling_.push_back(
      {.segment = segment, .first_stripe = segment->layout.stripes(), .buffer = std::move(buffer)});
  Append(bytes);
  if (ends_segment) End();
  DispatchOldest();
  return segment;
}

void Encoder::End() {
  // The last batch of a segment ends it, so there has to be one, if only an empty one.
  if (filling_.empty() || filling_.back().segment != current_) {
    filling_.push_back({.segment = current_, .first_stripe = current_->layout.stripes()});
  }
  current_->ended = true;
  current_.reset();
}

std::vector<Written> Encoder::Flush() {
  while (!filling_.empty()) DispatchOldest();
  return writer_.Flush();
}

// The files are made as late as possible: a short segment then knows its length, and keeps no room
// for checksums that it will never have.
void Encoder::Open(Segment& segment) {
  Layout largest = segment.layout;
  if (!segment.ended) largest.length = segment.capacity_bytes;
  segment.layout.table_stripes = largest.table_stripes = largest.stripes();
  segment.opened = true;
  writer_.Begin(largest, std::move(segment.targets));
}

void Encoder::DispatchOldest() {
  const Filling filling = std::move(filling_.front());
  filling_.pop_front();
  Segment& segment = *filling.segment;
  for (const io::RequestRef& read : filling.reads) context_.Wait(read);
  if (!segment.opened) Open(segment);

  const Layout& layout = segment.layout;
  if (filling.bytes != 0) {
    const Batch batch{layout, filling.first_stripe,
                      filling.first_stripe + DivideUp(filling.bytes, layout.stripe_bytes()),
                      filling.buffer};
    const std::span<uint8_t> last = batch.Block(batch.end_stripe - 1, layout.k - 1);
    std::fill(filling.buffer->bytes().data() + filling.bytes, last.data() + last.size(), 0);
    Encode(batch, segment.checksums);
    writer_.Write(batch);
  }
  if (segment.ended && std::ranges::count(filling_, filling.segment, &Filling::segment) == 0) {
    writer_.End(layout, segment.checksums);
  }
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
