#include "segment/output_file.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/calls.h"
#include "io/path.h"

namespace weft::segment {
namespace {

constexpr std::string_view kTemporaryPrefix = ".weft-";
constexpr size_t kTemporaryDigits = 16;

bool IsEmptyDestination(io::FileSystem& files, const std::string& directory) {
  bool empty = true;
  const io::Status status = files.List(directory, [&](std::string_view name) {
    empty = empty && (name == "lost+found" || IsTemporaryName(name));
  });
  return status.ok() && empty;
}

}  // namespace

OutputFile::OutputFile(Context& context, std::string path, uint64_t bytes, bool has_holes,
                       uint32_t mode)
    : context_(context), path_(std::move(path)) {
  // Between holes the writes may be small, and the cache merges them.
  const bool large = bytes >= kLargeFileBytes && !has_holes;
  status_ = Create({.access = io::Access::kCreate,
                    .cache = large ? io::Cache::kBypass : io::Cache::kUse,
                    .mode = mode});
  if (status_.ok() && large) context.files().Preallocate(*file_, bytes);
}

// Before it is locked, another run may take the file for abandoned.
io::Status OutputFile::Create(const io::OpenOptions& options) {
  constexpr int kAttempts = 8;
  io::FileSystem& files = context_.files();
  for (int attempt = 1;; ++attempt) {
    temporary_path_ = TemporaryBeside(files, path_);
    auto file = files.Open(temporary_path_, options);
    file_ = std::move(file.value);
    if (!file.ok()) return file.status;
    const bool taken = files.TryLock(*file_, io::Lock::kExclusive).code == EWOULDBLOCK;
    const auto details = files.user_files().Describe(subject());
    as_created_ = details.value;
    if (!details.ok() || (!taken && as_created_.links != 0) || attempt == kAttempts) {
      return details.status;
    }
    files.Remove(temporary_path_);
  }
}

OutputFile::~OutputFile() {
  if (file_) context_.files().Remove(temporary_path_);
}

void OutputFile::Write(const Piece& piece) {
  if (!status_.ok()) return;
  writes_.emplace_back(
      io::Start(context_.files(), io::Operation::kWrite, file_, offset_, piece.bytes, piece.buffer),
      piece.buffer->bytes().size());
  offset_ += piece.bytes.size();
  written_end_ = offset_;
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

io::Status OutputFile::EndWrites() {
  WaitUntil(0);
  if (status_.ok() && written_end_ < offset_) status_ = context_.files().Resize(*file_, offset_);
  written_end_ = offset_;
  return status_;
}

io::Status OutputFile::Finish(io::Existing existing, bool durable) {
  io::FileSystem& files = context_.files();
  EndWrites();
  if (status_.ok() && durable) status_ = context_.Wait(io::StartSync(files, file_));
  if (status_.ok()) status_ = files.Rename(temporary_path_, path_, existing);
  if (status_.ok()) file_.reset();
  return status_;
}

std::string TemporaryBeside(io::FileSystem& files, const std::string& path) {
  return io::PartialPath(io::Join(io::Parent(path), fmt::format("{}{:0{}x}", kTemporaryPrefix,
                                                                files.Random(), kTemporaryDigits)));
}

bool IsTemporaryName(std::string_view name) {
  const size_t digits_end = kTemporaryPrefix.size() + kTemporaryDigits;
  return name.starts_with(kTemporaryPrefix) &&
         name.find_first_not_of("0123456789abcdef", kTemporaryPrefix.size()) == digits_end &&
         name.substr(digits_end) == io::kPartialSuffix;
}

void RemoveIfAbandoned(io::FileSystem& files, const std::string& path) {
  const auto info = files.Stat(path, io::Links::kKeep);
  if (!info.ok() || info.value.type == io::FileType::kDirectory) return;
  io::FileRef file;
  if (info.value.type == io::FileType::kFile) {
    file = files.Open(path, {.links = io::Links::kKeep}).value;
    if (!file || files.TryLock(*file, io::Lock::kShared).code == EWOULDBLOCK) return;
  }
  files.Remove(path);
}

void RemoveAbandonedBeside(io::FileSystem& files, const std::string& path, uint64_t bytes) {
  constexpr uint64_t kSmallDirectoryBytes = uint64_t{256} << 10;
  const std::string directory = io::Parent(path);
  const uint64_t directory_bytes = files.Stat(directory, io::Links::kFollow).value.size;
  if (directory_bytes > std::max(kSmallDirectoryBytes, bytes / 16)) return;
  std::vector<std::string> names;
  files.List(directory, [&](std::string_view name) {
    if (IsTemporaryName(name)) names.emplace_back(name);
  });
  for (const std::string& name : names) RemoveIfAbandoned(files, io::Join(directory, name));
}

void CheckDestination(io::FileSystem& files, const std::string& path, EntryType type, bool force) {
  if (path.empty()) throw Error(ErrorCode::kInvalidArgument, "the destination is empty");
  const auto info = files.Stat(path, io::Links::kKeep);
  const bool is_directory = info.value.type == io::FileType::kDirectory;
  if (!info.ok()) {
    if (!info.status.absent()) throw info.status.ToError(path);
    files.Stat(io::Parent(path), io::Links::kFollow).OrThrow(io::Parent(path));
  } else if (info.value.type == io::FileType::kOther && type <= EntryType::kSymlink) {
    throw Error(ErrorCode::kRefused, fmt::format("{} is not a regular file", path));
  } else if (is_directory && type != EntryType::kDirectory) {
    throw Error(ErrorCode::kExists,
                fmt::format("{} exists, and is a directory; give the file's own path, such as {}",
                            path, io::Join(path, "NAME")));
  } else if (!force && !(is_directory && IsEmptyDestination(files, path))) {
    throw Error(ErrorCode::kExists, fmt::format("{} exists; --force overwrites {}", path,
                                                is_directory ? "files in it" : "it"));
  }
}

}  // namespace weft::segment
