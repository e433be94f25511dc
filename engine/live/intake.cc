#include "live/intake.h"

#include <algorithm>

#include "base/copy.h"
#include "segment/batch.h"
#include "segment/output_file.h"

namespace weft::live {
namespace {

// A run of this length gets a track, and keeps it unless others write the second amount meanwhile.
constexpr uint64_t kStreamBytes = uint64_t{256} << 10;
constexpr uint64_t kOvertakenBytes = uint64_t{256} << 20;
constexpr size_t kMaxRuns = 64;

// Each has k+m files open.
constexpr size_t kMaxTrackFiles = 192;

// With frames, a track has a batch of content and one of stored bytes.
uint64_t TrackBytes(pool::OpenPool& pool) {
  const segment::Geometry& geometry = pool.root().geometry;
  return segment::BatchBytes(geometry, segment::StripesPerBatch(geometry)) *
         (pool.NewFraming() ? 2 : 1);
}

}  // namespace

Intake::Intake(pool::OpenPool& pool, Rooms rooms, uint64_t memory_bytes)
    : pool_(pool),
      geometry_(pool.root().geometry),
      space_(pool, std::move(rooms)),
      placed_segments_(pool.root().placed_segments),
      most_tracks_(std::min(memory_bytes / TrackBytes(pool), kMaxTrackFiles / geometry_.shards())) {
}

// Where no segment can be begun, any that has been will do.
Intake::Track* Intake::WithRoom(Track& chosen) {
  if (chosen.filling.segment || space_.CanPlace(geometry_, pool::Reserve::kKeep)) return &chosen;
  const auto other = std::ranges::find_if(
      tracks_, [](const Track& track) { return track.filling.segment != nullptr; });
  return other == tracks_.end() ? nullptr : &*other;
}

bool Intake::HasRoom() { return WithRoom(tracks_.front()) != nullptr; }

// Gives the length of the run.
uint64_t Intake::ExtendRun(NodeId file, ByteRange range) {
  if (const auto known = std::ranges::find(runs_, file, &Run::file); known != runs_.end()) {
    if (known->range.end() == range.offset)
      range = {known->range.offset, known->range.length + range.length};
    runs_.erase(known);
  }
  runs_.push_front({file, range});
  if (runs_.size() > kMaxRuns) runs_.pop_back();
  return range.length;
}

Intake::Track& Intake::Choose(NodeId file, ByteRange range) {
  const bool is_stream =
      ExtendRun(file, range) >= std::min(kStreamBytes, pool_.root().segment_bytes / 2);
  auto track = std::ranges::find(tracks_, file, &Track::owner);
  if (track == tracks_.end()) {
    track = std::ranges::find_if(tracks_, [&](const Track& one) {
      return !one.owner || taken_bytes_ - one.owned_at > kOvertakenBytes;
    });
  }
  if (track == tracks_.end()) track = tracks_.emplace(tracks_.end());
  // The last one that there may be is always shared.
  const bool may_own = static_cast<size_t>(track - tracks_.begin()) + 1 < most_tracks_;
  track->owner = is_stream && may_own ? std::optional(file) : std::nullopt;
  track->owned_at = taken_bytes_;
  return *track;
}

void Intake::NoteClosed(NodeId file) {
  const auto track = std::ranges::find(tracks_, file, &Track::owner);
  if (track != tracks_.end()) track->owner.reset();
}

// All that it may come to take counts as taken, until it ends.
void Intake::BeginSegment(Track& track) {
  pool_.root().placed_segments = placed_segments_++;
  const auto segment =
      std::make_shared<OpenSegment>(segment::SegmentId{pool_.files().Random()}, geometry_,
                                    space_.Place(geometry_, pool::Reserve::kKeep));
  track.filling = {.segment = segment, .begins_segment = true};
  track.length = 0;
  Charge(*segment, segment->placement().capacity_bytes);
  auto segments = std::make_shared<OpenSegments>(*segments_);
  segments->push_back(segment);
  segments_ = std::move(segments);
}

std::span<uint8_t> Intake::Room(Track& track) {
  Parcel& filling = track.filling;
  if (!filling.segment) BeginSegment(track);
  if (!filling.buffer) {
    const uint64_t left = filling.segment->placement().capacity_bytes - track.length;
    track.filling_capacity =
        std::min(left, segment::ContentPerBatch(geometry_, pool_.NewFraming()));
    const uint64_t stripes = segment::DivideUp(track.filling_capacity, geometry_.stripe_bytes());
    filling.buffer = pool_.context().buffers().Take(segment::BatchBytes(geometry_, stripes));
    filling.segment->AddBatch({track.length, track.filling_capacity}, filling.buffer);
  }
  return filling.buffer->bytes().subspan(filling.bytes, track.filling_capacity - filling.bytes);
}

void Intake::Advance(Track& track, size_t bytes) {
  Parcel& filling = track.filling;
  unlogged_bytes_ += bytes;
  if (unlogged_bytes_ > most_unlogged_bytes_) unlogged_.reset();
  if (unlogged_) {
    base::Bytes& copy = (*unlogged_)[filling.segment->id()];
    const std::span<const uint8_t> fresh = filling.buffer->bytes().subspan(filling.bytes, bytes);
    copy.insert(copy.end(), fresh.begin(), fresh.end());
  }
  filling.bytes += bytes;
  track.length += bytes;
  taken_bytes_ += bytes;
  if (filling.bytes < track.filling_capacity) return;
  EndParcel(track, track.length == filling.segment->placement().capacity_bytes);
}

void Intake::EndParcel(Track& track, bool ends_segment) {
  Parcel& parcel = parcels_.emplace_back(std::exchange(track.filling, {}));
  parcel.ends_segment = ends_segment;
  if (!ends_segment) {
    track.filling.segment = parcel.segment;
    return;
  }
  ++ended_segments_;
  Charge(*parcel.segment, track.length);
}

// In the place of what it was charged before.
void Intake::Charge(const OpenSegment& segment, uint64_t length) {
  const auto bytes = static_cast<int64_t>(space_.ShardBytes(geometry_, length));
  const int64_t more = bytes - std::exchange(charges_[&segment], bytes);
  for (const pool::DiskNumber disk : segment.placement().disks) space_.Charge(disk, more);
}

size_t Intake::Append(NodeId file, std::span<const uint8_t> bytes, uint64_t offset,
                      std::vector<catalog::FileExtent>& extents) {
  Track& chosen = Choose(file, {offset, bytes.size()});
  // A large write starts at an aligned offset, so that it can be read past the cache.
  const size_t padding = chosen.filling.segment ? io::AlignUp(chosen.length) - chosen.length : 0;
  if (padding != 0 && offset % io::kAlignment == 0 && bytes.size() >= segment::kLargeFileBytes) {
    std::ranges::fill(Room(chosen).first(padding), 0);
    Advance(chosen, padding);
  }
  size_t done = 0;
  for (Track* track = nullptr; done < bytes.size() && (track = WithRoom(chosen)) != nullptr;) {
    const std::span<uint8_t> room = Room(*track);
    const size_t count = std::min(room.size(), bytes.size() - done);
    base::Copy(bytes.subspan(done, count), room.data());
    catalog::AppendExtent(extents,
                          {offset + done, {track->filling.segment->id(), {track->length, count}}});
    Advance(*track, count);
    done += count;
  }
  return done;
}

void Intake::Seal(uint64_t logged_bytes) {
  for (Track& track : tracks_) {
    if (track.filling.segment) EndParcel(track, true);
  }
  sealed_segments_ = segments_->size();
  charges_.clear();
  ended_segments_ = unlogged_bytes_ = 0;
  most_unlogged_bytes_ = logged_bytes;
  unlogged_.emplace();
}

std::optional<catalog::LoggedBytes> Intake::TakeUnlogged() {
  if (!unlogged_) return std::nullopt;
  unlogged_bytes_ = 0;
  return std::exchange(*unlogged_, {});
}

void Intake::NoteCommit() {
  const auto sealed = static_cast<ptrdiff_t>(std::exchange(sealed_segments_, 0));
  segments_ = std::make_shared<OpenSegments>(segments_->begin() + sealed, segments_->end());
}

void Intake::SetRooms(Rooms rooms) {
  space_ = pool::SpaceMap(pool_, std::move(rooms));
  for (const auto& [segment, bytes] : charges_) {
    for (const pool::DiskNumber disk : segment->placement().disks) space_.Charge(disk, bytes);
  }
}

}  // namespace weft::live
