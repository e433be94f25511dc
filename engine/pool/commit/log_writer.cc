#include "pool/commit/log_writer.h"

#include <algorithm>
#include <numeric>

#include "base/copy.h"
#include "io/calls.h"
#include "io/path.h"
#include "pool/commit/packer.h"
#include "pool/state/devices.h"
#include "pool/state/log_reader.h"

namespace weft::pool {
namespace {

constexpr io::Duration kCheckInterval = std::chrono::milliseconds(100);
constexpr uint64_t kLeastLogBytes = uint64_t{32} << 10;

struct Drives {
  std::vector<std::string> names;
  bool spin = true;
};

Drives FindDrives(io::FileSystem& files, const std::string& disk) {
  Drives drives{files.DevicesOf(disk).value};
  drives.spin =
      std::ranges::any_of(drives.names, [&](const std::string& name) { return files.Spins(name); });
  return drives;
}

// On as many devices as it can, and then on those that do not spin. Fewer if there is no room.
std::vector<Disk*> ChooseLogDisks(PoolWriter& writer, const SpaceMap& space, uint64_t bytes,
                                  Reserve reserve) {
  std::vector<Disk*> disks = writer.WritableDisks();
  std::erase_if(disks,
                [&](const Disk* disk) { return !space.Fits(*disk->number, bytes, reserve); });
  const auto drives = io::AskEach(writer.files(), PathsOf(disks), &FindDrives);
  std::vector<std::vector<std::string>> names(disks.size());
  std::ranges::transform(drives, names.begin(),
                         [](const auto& answer) { return answer.value.names; });
  const std::vector<size_t> groups = GroupByDevice(names);
  std::vector<size_t> order(disks.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(
      order, {}, [&](size_t i) { return std::pair(groups[i] != i, drives[i].value.spin); });
  order.resize(std::min<size_t>(order.size(), writer.root().geometry.m + 1));
  std::vector<Disk*> chosen(order.size());
  std::ranges::transform(order, chosen.begin(), [&](size_t i) { return disks[i]; });
  return chosen;
}

}  // namespace

bool LogWriter::Await(const std::vector<io::RequestRef>& requests) {
  bool is_well = true;
  for (size_t i = 0; i < requests.size(); ++i) {
    const io::Status status = writer_.context().Wait(requests[i]);
    if (!status.ok() && !status.full()) writer_.Fail(copies_[i].path, status);
    is_well = is_well && status.ok();
  }
  return is_well;
}

bool LogWriter::WriteEverywhere(uint64_t offset, const io::BufferRef& bytes) {
  std::vector<io::RequestRef> requests(copies_.size());
  std::ranges::transform(copies_, requests.begin(), [&](const Copy& copy) {
    return io::Start(writer_.files(), io::Operation::kWrite, copy.file, offset, bytes->bytes(),
                     bytes);
  });
  if (!Await(requests)) return false;
  std::ranges::transform(copies_, requests.begin(), [&](const Copy& copy) {
    return io::StartSync(writer_.files(), copy.file);
  });
  return Await(requests);
}

// Its data has to fit the reserve when it is replayed. The files are filled with zeros, so that a
// record changes no metadata.
void LogWriter::Create() {
  io::FileSystem& files = writer_.files();
  const SpaceMap space(writer_);
  file_ = files.Random();
  file_bytes_ = std::min(writer_.context().limits().log_bytes,
                         std::max(space.FullSegmentBytes(writer_.root().geometry), kLeastLogBytes));
  const std::vector<Disk*> disks = ChooseLogDisks(writer_, space, 2 * file_bytes_, Reserve::kKeep);
  if (disks.size() <= writer_.root().geometry.m) return;
  std::vector<std::string> directories;
  for (const Disk* disk : disks) {
    directories.push_back(disk->CatalogDirectory());
    const std::string path = LogPath(disk->path, file_);
    const auto file =
        files.Open(path, {.access = io::Access::kCreate, .cache = io::Cache::kBypass});
    if (!file.ok() || !files.TryLock(*file.value, io::Lock::kExclusive).ok()) return LetGo();
    copies_.push_back({disk->label->disk, path, file.value});
  }
  if (!WriteEverywhere(0, std::make_shared<io::Buffer>(file_bytes_)) ||
      !Await(io::StartDirectorySyncs(files, directories)))
    LetGo();
}

// Other writers may have had turns, and have changed the disks or m.
bool LogWriter::HasItsDisks() {
  const auto has_disk = [&](const Copy& copy) {
    const catalog::Member* member = writer_.root().Find(copy.disk);
    const Disk* disk = member == nullptr ? nullptr : &writer_.DiskOf(member->number);
    return disk != nullptr && disk->writable() && copy.path == LogPath(disk->path, file_);
  };
  return copies_.size() > writer_.root().geometry.m && std::ranges::all_of(copies_, has_disk);
}

bool LogWriter::IsIntact() {
  return HasItsDisks() && std::ranges::all_of(copies_, [&](const Copy& copy) {
           const auto named = writer_.files().Stat(copy.path, io::Links::kKeep);
           return named.ok() && named.value.size == file_bytes_ &&
                  named.value.identity == writer_.files().Stat(*copy.file).value.identity;
         });
}

void LogWriter::Open() {
  Close();
  if (!IsIntact()) LetGo();
  if (writer_.CountWritable() < writer_.root().disks_to_write()) return;
  if (copies_.empty()) Create();
  if (copies_.empty()) return;
  writer_.job().AnnounceEverywhere(writer_.survey());  // A record may have orphans.
  catalog::LogRef log{file_};
  for (const Copy& copy : copies_) log.disks.push_back(copy.disk);
  writer_.OwnLog(std::move(log));
}

uint64_t LogWriter::max_record_bytes() const {
  const std::optional<catalog::LogRef>& log = writer_.root().log;
  return !copies_.empty() && log && log->file == file_ ? file_bytes_ / 2 : 0;
}

bool LogWriter::Append(catalog::LogRecord record) {
  if (max_record_bytes() == 0) return false;
  const uint64_t id = writer_.root().log.value().id;
  if (std::exchange(id_, id) != id) position_ = {};
  const catalog::LogPosition position = std::exchange(position_, {file_bytes_});
  // An open file takes writes also once its disk has left its path.
  if (writer_.files().Now() >= next_check_) {
    writer_.MeasureSpace();
    if (!IsIntact()) return false;
    next_check_ = writer_.files().Now() + kCheckInterval;
  }
  if (writer_.CountWritable() < writer_.root().disks_to_write() || !HasItsDisks()) return false;
  record.log = id;
  record.number = position.number;
  record.previous_hash = position.previous_hash;
  const seal::MasterKey* key = writer_.store().key();
  const base::Bytes bytes =
      key != nullptr ? EncodeSealed(record, *key, writer_.files()) : Encode(record);
  if (bytes.size() > std::min(max_record_bytes(), file_bytes_ - position.offset)) return false;
  const auto padded = std::make_shared<io::Buffer>(io::AlignUp(bytes.size()));
  base::Copy(bytes, padded->bytes().data());
  if (!WriteEverywhere(position.offset, padded)) {
    LetGo();
    return false;
  }
  position_ = position;
  position_.Pass(bytes);
  return true;
}

void LogWriter::RemoveFiles() {
  std::vector<io::NameCall> removals;
  for (const Copy& copy : std::exchange(copies_, {})) removals.push_back(io::Removing(copy.path));
  writer_.files().CallEach(removals);
}

// The copies get a new name, since a write of the mount that was given up may still land.
void CarryLog(PoolWriter& writer, FoundLog& log) {
  const auto is_usable = [&](catalog::DiskId id) {
    const catalog::Member* member = writer.root().Find(id);
    return member != nullptr && writer.DiskOf(member->number).writable();
  };
  const auto whole = static_cast<size_t>(std::ranges::count_if(log.whole_on, is_usable));
  if (whole > writer.root().geometry.m && !log.has_gap) return;
  const base::Bytes& bytes = log.content.sealed_records;
  const std::vector<Disk*> disks =
      ChooseLogDisks(writer, SpaceMap(writer), bytes.size(), Reserve::kUse);
  const size_t least = log.has_gap ? 1 : whole + 1;
  if (disks.size() < least) return;
  catalog::LogRef carried{writer.files().Random(), writer.root().log.value().id};
  for (Disk* disk : disks) {
    const std::string path = LogPath(disk->path, carried.file);
    const io::Status status = io::WriteFile(writer.files(), path, bytes);
    status.ok() ? carried.disks.push_back(disk->label->disk) : writer.Fail(*disk, path, status);
  }
  if (carried.disks.size() < least) return;
  log.whole_on = carried.disks;
  log.has_gap = false;
  writer.root().log = std::move(carried);
}

std::map<SegmentId, Extent> StoreLoggedBytes(Packer& packer, const catalog::LogContent& content) {
  std::map<SegmentId, Extent> places;
  for (const auto& [origin, bytes] : content.data) {
    const uint64_t length = bytes.size();
    if (!packer.KeepTogether([&](uint64_t) { return length; })) {
      throw Error(ErrorCode::kNoSpace, "no space left to store what a mount synced last; free " +
                                           DescribeLack(length) + " on the disks");
    }
    const Extent start = packer.position();
    places[origin] = {start.segment, {start.range.offset, length}};
    std::vector<FileExtent> copy;
    packer.Append(bytes, 0, copy);
  }
  return places;
}

// The records' extents stay as they are, and their segments are forwarded.
void ReplayLog(PoolWriter& writer, const catalog::LogContent& content) {
  Packer packer(writer, {.degraded = true, .reserve = Reserve::kUse});
  for (const auto& [origin, place] : StoreLoggedBytes(packer, content)) {
    if (writer.segments().FindOrigin(origin))
      throw catalog::Inconsistent("the log has bytes of a finished segment");
    writer.segments().Forward(origin, place.segment,
                              {{{0, place.range.length}, place.range.offset}});
    writer.segments().Reconsider(origin);
  }
  writer.catalog().Adopt(content.draft, content.usage);
  writer.root().log.reset();
  packer.Commit();
  writer.Finish();
  if (packer.tolerates() < writer.root().geometry.m) {
    writer.WarnIfDoneWithout("stored what a mount synced last");
  }
}

}  // namespace weft::pool
