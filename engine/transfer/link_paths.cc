#include "transfer/link_paths.h"

#include "base/assert.h"
#include "base/bytes.h"
#include "io/calls.h"
#include "io/path.h"
#include "segment/output_file.h"

namespace weft::transfer {
namespace {

constexpr int kPathLengthBits = 16;

}  // namespace

void LinkPaths::Set(catalog::InodeId inode, const std::string& path) {
  base::Assert(path.size() >> kPathLengthBits == 0, "a path that was written is short");
  // Where they cannot be written, they stay in memory.
  if (recent_.size() + path.size() > memory_bytes_ && !Spill()) memory_bytes_ = SIZE_MAX;
  places_.Set(static_cast<uint64_t>(inode),
              (spilled_bytes_ + recent_.size()) << kPathLengthBits | path.size());
  recent_ += path;
}

std::optional<std::string> LinkPaths::Find(catalog::InodeId inode) {
  const auto place = places_.Find(static_cast<uint64_t>(inode));
  if (!place) return std::nullopt;
  const uint64_t offset = *place >> kPathLengthBits;
  const size_t length = *place - (offset << kPathLengthBits);
  if (offset >= spilled_bytes_) return recent_.substr(offset - spilled_bytes_, length);
  const auto [status, bytes] = io::ReadAt(files_, reading_, offset, length);
  if (bytes.size() == length) return std::string(base::AsText(bytes));
  throw(status.ok() ? io::Status{EIO} : status).ToError("a temporary file in " + directory_);
}

bool LinkPaths::Spill() {
  if (!writing_) {
    const std::string path = segment::TemporaryBeside(files_, io::Join(directory_, "links"));
    writing_ = files_.Open(path, {.access = io::Access::kCreate, .mode = 0600}).value;
    if (!writing_) return false;
    reading_ = files_.Open(path, {.links = io::Links::kKeep}).value;
    files_.Remove(path);
  }
  if (!reading_) return false;
  const auto write = io::StartWrite(files_, writing_, spilled_bytes_, base::AsBytes(recent_));
  if (!io::Wait(files_, write).ok()) return false;
  spilled_bytes_ += recent_.size();
  recent_.clear();
  return true;
}

}  // namespace weft::transfer
