#include "live/intake.h"

#include <algorithm>

#include "segment/output_file.h"

namespace weft::live {

Intake::Intake(pool::OpenPool& pool, Rooms rooms)
    : pool_(pool),
      geometry_(pool.root().geometry),
      space_(pool, std::move(rooms)),
      placed_segments_(pool.root().placed_segments) {}

bool Intake::HasRoom() {
  return filling_.segment || space_.CanPlace(geometry_, pool::Reserve::kKeep);
}

void Intake::BeginSegment() {
  pool_.root().placed_segments = placed_segments_++;
  filling_ = {.segment = std::make_shared<OpenSegment>(
                  segment::SegmentId{pool_.files().Random()}, geometry_,
                  space_.Place(geometry_, pool::Reserve::kKeep)),
              .begins_segment = true};
  length_ = 0;
  auto segments = std::make_shared<OpenSegments>(*segments_);
  segments->push_back(filling_.segment);
  segments_ = std::move(segments);
}

std::span<uint8_t> Intake::Room() {
  if (!filling_.segment) BeginSegment();
  if (!filling_.buffer) {
    const uint64_t left = filling_.segment->placement().capacity_bytes - length_;
    const uint64_t stripes = std::min(segment::StripesPerBatch(geometry_),
                                      segment::DivideUp(left, geometry_.stripe_bytes()));
    filling_capacity_ = std::min(left, stripes * geometry_.stripe_bytes());
    filling_.buffer = pool_.context().buffers().Take(segment::BatchBytes(geometry_, stripes));
    filling_.segment->AddBatch({length_, filling_capacity_}, filling_.buffer);
  }
  return filling_.buffer->bytes().subspan(filling_.bytes, filling_capacity_ - filling_.bytes);
}

void Intake::Advance(size_t bytes) {
  filling_.bytes += bytes;
  length_ += bytes;
  unsealed_bytes_ += bytes;
  if (filling_.bytes < filling_capacity_) return;
  EndParcel(length_ == filling_.segment->placement().capacity_bytes);
}

void Intake::EndParcel(bool ends_segment) {
  Parcel& parcel = parcels_.emplace_back(std::exchange(filling_, {}));
  parcel.ends_segment = ends_segment;
  if (!ends_segment) {
    filling_.segment = parcel.segment;
    return;
  }
  Charge(*parcel.segment, ended_lengths_.emplace_back(length_));
}

void Intake::Charge(const OpenSegment& segment, uint64_t length) {
  segment::Layout layout{geometry_, segment.id(), geometry_.m, length};
  layout.table_stripes = layout.stripes();
  for (const pool::DiskNumber disk : segment.placement().disks) {
    space_.Charge(disk, static_cast<int64_t>(layout.shard_bytes()));
  }
}

size_t Intake::Append(std::span<const uint8_t> bytes, uint64_t offset,
                      std::vector<catalog::FileExtent>& extents) {
  // A large write starts at an aligned offset, so that it can be read past the cache.
  const size_t padding = filling_.segment ? io::AlignUp(length_) - length_ : 0;
  if (padding != 0 && offset % io::kAlignment == 0 && bytes.size() >= segment::kLargeFileBytes) {
    std::ranges::fill(Room().first(padding), 0);
    Advance(padding);
  }
  size_t done = 0;
  while (done < bytes.size() && HasRoom()) {
    const std::span<uint8_t> room = Room();
    const size_t count = std::min(room.size(), bytes.size() - done);
    std::ranges::copy(bytes.subspan(done, count), room.begin());
    catalog::AppendExtent(extents, {offset + done, {filling_.segment->id(), {length_, count}}});
    Advance(count);
    done += count;
  }
  return done;
}

void Intake::Seal() {
  if (filling_.segment) EndParcel(true);
  sealed_segments_ = segments_->size();
  ended_lengths_.clear();
  unsealed_bytes_ = 0;
}

void Intake::NoteCommit() {
  const auto sealed = static_cast<ptrdiff_t>(std::exchange(sealed_segments_, 0));
  segments_ = std::make_shared<OpenSegments>(segments_->begin() + sealed, segments_->end());
}

void Intake::SetRooms(Rooms rooms) {
  space_ = pool::SpaceMap(pool_, std::move(rooms));
  for (size_t i = 0; i < ended_lengths_.size(); ++i) Charge(*(*segments_)[i], ended_lengths_[i]);
}

}  // namespace weft::live
