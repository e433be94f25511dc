#include "segment/output_file.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/calls.h"
#include "io/path.h"
#include "segment/ranges.h"

namespace weft::segment {
namespace {

// Gives pieces to `take` until that returns false, and says whether any was lost.
bool Drain(Context& context, RangeReader& reader, const Delivery& delivery, TransferReport& report,
           const std::function<bool(const Piece&)>& take) {
  std::vector<ByteRange> lost;
  for (uint64_t offset = delivery.range.offset; offset < delivery.range.end();) {
    const Piece piece = reader.Next();
    if (piece.lost) AppendRange(lost, {offset, piece.bytes.size()});
    if (!take(piece)) break;
    offset += piece.bytes.size();
    context.Advance(piece.bytes.size());
  }
  if (lost.empty()) return false;
  report.losses.push_back({delivery.name, std::move(lost)});
  return true;
}

}  // namespace

OutputFile::OutputFile(Context& context, std::string path, uint64_t bytes, uint32_t mode)
    : context_(context),
      path_(std::move(path)),
      temporary_path_(TemporaryBeside(context.files(), path_)) {
  const bool large = bytes >= kLargeFileBytes;
  auto file =
      context.files().Open(temporary_path_, {.access = io::Access::kCreate,
                                             .cache = large ? io::Cache::kBypass : io::Cache::kUse,
                                             .mode = mode});
  status_ = file.status;
  file_ = std::move(file.value);
  if (file_ && large) context.files().Preallocate(*file_, bytes);
}

OutputFile::~OutputFile() {
  if (file_) context_.files().Remove(temporary_path_);
}

void OutputFile::Write(const Piece& piece) {
  if (!status_.ok()) return;
  const uint64_t bytes = piece.bytes.size();
  writes_.emplace_back(
      io::Start(context_.files(), io::Operation::kWrite, file_, offset_, piece.bytes, piece.buffer),
      piece.buffer->bytes().size());
  offset_ += bytes;
  held_bytes_ += writes_.back().second;
  if (!writes_.back().first->done) context_.files().Poll({});
  WaitUntil(kWindowBytes);
}

void OutputFile::WaitUntil(uint64_t held_bytes) {
  while (!writes_.empty() && (held_bytes_ > held_bytes || writes_.front().first->done)) {
    const io::Status status = context_.Wait(writes_.front().first);
    if (status_.ok()) status_ = status;
    held_bytes_ -= writes_.front().second;
    writes_.pop_front();
  }
}

io::Status OutputFile::Finish(io::Existing existing, bool durable,
                              const std::optional<io::Attributes>& attributes) {
  io::FileSystem& files = context_.files();
  WaitUntil(0);
  if (status_.ok() && attributes) RestoreAttributes(context_, temporary_path_, path_, *attributes);
  if (status_.ok() && durable) status_ = context_.Wait(io::StartSync(files, file_));
  if (status_.ok()) status_ = files.Rename(temporary_path_, path_, existing);
  if (status_.ok()) file_.reset();
  return status_;
}

void RestoreAttributes(Context& context, const std::string& path, const std::string& shown_path,
                       const io::Attributes& attributes) {
  const io::Status status = context.files().SetAttributes(path, attributes);
  if (status.ok()) return;
  context.WarnOnce("attributes", fmt::format("{}: cannot restore its mode and time: {}", shown_path,
                                             status.Message()));
}

std::string TemporaryBeside(io::FileSystem& files, const std::string& path) {
  return io::PartialPath(io::Join(io::Parent(path), fmt::format(".weft-{:016x}", files.Random())));
}

void CheckDestination(io::FileSystem& files, const std::string& path, EntryType type, bool force) {
  if (path.empty()) throw Error(ErrorCode::kInvalidArgument, "the destination is empty");
  const auto info = files.Stat(path, io::Links::kKeep);
  if (!info.ok()) {
    if (!info.status.absent()) throw info.status.ToError(path);
    files.Stat(io::Parent(path), io::Links::kFollow).OrThrow(io::Parent(path));
  } else if (info.value.type == io::FileType::kOther) {
    throw Error(ErrorCode::kRefused, fmt::format("{} is not a regular file", path));
  } else if (info.value.type == io::FileType::kDirectory && type != EntryType::kDirectory) {
    throw Error(ErrorCode::kExists,
                fmt::format("{} exists, and is a directory; give the file's own path, such as {}",
                            path, io::Join(path, "NAME")));
  } else if (!force) {
    throw Error(ErrorCode::kExists,
                fmt::format("{} exists; --force overwrites {}", path,
                            info.value.type == io::FileType::kDirectory ? "files in it" : "it"));
  }
}

ByteRange RangeOf(const GetOptions& options, uint64_t size, std::string_view name) {
  if (options.offset > size) {
    throw Error(
        ErrorCode::kInvalidArgument,
        fmt::format("{} has {} bytes: offset {} is past its end", name, size, options.offset));
  }
  return {options.offset, std::min(size - options.offset, options.length.value_or(size))};
}

void DeliverToSink(Context& context, RangeReader& reader, const Delivery& delivery,
                   const ByteSink& sink, TransferReport& report) {
  const bool lost = Drain(context, reader, delivery, report, [&](const Piece& piece) {
    if (piece.lost && !delivery.salvage) return false;
    sink(piece.bytes);
    report.bytes += piece.bytes.size();
    return true;
  });
  if (!lost || delivery.salvage) ++report.files;
}

bool DeliverToFile(Context& context, RangeReader& reader, const Delivery& delivery,
                   OutputFile& output, TransferReport& report) {
  bool wanted = true;
  const bool lost = Drain(context, reader, delivery, report, [&](const Piece& piece) {
    wanted = wanted && (!piece.lost || delivery.salvage);
    if (wanted) output.Write(piece);
    if (output.status().full()) throw output.status().ToError(output.path());
    return true;
  });
  if (!wanted || !lost || !context.files().Stat(output.path(), io::Links::kKeep).ok())
    return wanted;
  context.Warn(fmt::format("{} is kept, as it may be the only whole copy; salvage to another path",
                           output.path()));
  return false;
}

}  // namespace weft::segment
