#include <fmt/format.h>

#include <algorithm>

#include "catalog/name.h"
#include "transfer/leftovers.h"
#include "transfer/operations.h"
#include "transfer/upload.h"

namespace weft::transfer {
namespace {

// A source that has been silent for so long loses the turn, though nobody waits for it.
constexpr io::Duration kLongStall = std::chrono::seconds(1);

// Without the turn, this much gathers in memory, so that a trickle makes no tiny segments.
constexpr uint64_t kGatheredBytes = uint64_t{8} << 20;

// Takes in a stream. While bytes flow, the source writes straight into the packer's memory. When it
// stalls, the watchdog commits what there is and ends the turn.
class StreamStorer {
 public:
  StreamStorer(PutSession& session, const ByteSource& source, Upload& upload)
      : session_(session),
        source_(source),
        upload_(upload),
        gathered_(std::min(kGatheredBytes, session.writer().root().segment_bytes)) {
    session.BeforeCommits([this] {
      if (!upload_.extents().empty()) upload_.Save();
    });
  }

  // Returns the size. The session has the turn then.
  uint64_t Run() {
    for (bool more = Gather(); more;) more = session_.writer().has_turn() ? Pour() : Gather();
    return size_;
  }

 private:
  size_t Pull(std::span<uint8_t> buffer) {
    size_t bytes = 0;
    watchdog_->Run([&] { bytes = source_(buffer); });
    if (bytes > buffer.size()) {
      throw Error(ErrorCode::kInvalidArgument, "the source gave more bytes than were asked for");
    }
    session_.context().Advance(bytes);
    return bytes;
  }

  void Tend(io::Duration stalled) {
    pool::PoolWriter& writer = session_.writer();
    if (!writer.has_turn() || (!writer.OthersWait() && stalled < kLongStall)) return;
    if (pouring_) lent_ = session_.tree_writer().packer().GiveUpRoom();
    session_.Rest();
  }

  // This and Gather return whether there may be more.
  bool Pour() {
    session_.Step();
    const std::span<uint8_t> room = session_.PackerWithRoom().Room();
    pouring_ = true;
    const size_t bytes = Pull(room);
    pouring_ = false;
    if (!lent_) {
      session_.tree_writer().packer().Append(bytes, size_, upload_.extents());
      size_ += bytes;
      return bytes != 0;
    }
    const io::BufferRef lent = std::exchange(lent_, nullptr);
    if (bytes == 0 || bytes >= gathered_.bytes().size()) {
      Append(room.first(bytes));
      return bytes != 0;
    }
    std::copy_n(room.begin(), bytes, gathered_.bytes().begin());
    return Gather(bytes);
  }

  bool Gather(size_t filled = 0) {
    const std::span<uint8_t> buffer = gathered_.bytes();
    size_t bytes = 0;
    do {
      bytes = Pull(buffer.subspan(filled));
      filled += bytes;
      session_.writer().job().Update();
      session_.context().files().Poll({});
    } while (bytes != 0 && filled < buffer.size() && !session_.writer().has_turn());
    Append(buffer.first(filled));
    return bytes != 0;
  }

  void Append(std::span<const uint8_t> bytes) {
    session_.Resume();
    while (!bytes.empty()) {
      pool::Packer& packer = session_.PackerWithRoom();
      const size_t count = std::min(bytes.size(), packer.Room().size());
      packer.Append(bytes.first(count), size_, upload_.extents());
      size_ += count;
      bytes = bytes.subspan(count);
    }
  }

  PutSession& session_;
  const ByteSource& source_;
  Upload& upload_;
  io::Buffer gathered_;
  uint64_t size_ = 0;
  bool pouring_ = false;  // The source has the packer's room.
  io::BufferRef lent_;    // What holds that room, once the packer has given it up.
  std::unique_ptr<io::Watchdog> watchdog_ =
      session_.user_files().NewWatchdog([this](io::Duration stalled) { Tend(stalled); });
};

}  // namespace

TransferReport PutStream(Context& context, const std::string& pool_file, const ByteSource& source,
                         std::string_view name, const PutOptions& options) {
  const std::string normal = catalog::NormalName(name);
  if (normal.empty()) throw Error(ErrorCode::kInvalidArgument, "a stream needs a name");
  if (options.mirror || options.dry_run) {
    throw Error(ErrorCode::kInvalidArgument, "a stream can be neither a mirror nor a dry run");
  }
  return PutSession::Run(context, pool_file, options, [&](PutSession& session) {
    // A stream has no owner of its own, so it takes that of the pool file.
    io::Attributes attributes =
        context.files().Stat(pool_file, io::Links::kFollow).value.attributes;
    attributes.mode = 0666 & ~session.user_files().Umask();
    TargetTree targets(session);
    const Target target = targets.Top(normal, attributes);
    if (const auto stored = targets.Find(target); stored && stored->is_directory()) {
      throw NameConflict(normal, stored->type, EntryType::kFile, false);
    }
    session.Begin();
    context.Begin("storing", 0);
    StoredCheck check(session);
    Leftovers(session, check).Drop(normal);
    Upload upload(session);
    StreamStorer storer(session, source, upload);
    const uint64_t size = storer.Run();
    if (const auto stored = targets.Find(target); size == 0 && stored && stored->size != 0) {
      context.Warn(
          fmt::format("the input was empty, and replaces the {} bytes of {}; with --from-command, "
                      "a command that fails replaces nothing",
                      stored->size, normal));
    }
    attributes.mtime = context.files().WallTime();
    Metadata metadata{NewInode(EntryType::kFile, attributes)};
    metadata.inode.size = size;
    upload.Publish(targets, target, metadata);
    session.Stored(normal, size);
  });
}

}  // namespace weft::transfer
