#include "segment/shard_set.h"

#include <algorithm>
#include <iterator>

#include "io/calls.h"
#include "io/disk_watch.h"

namespace weft::segment {
namespace {

// Past this many in one file, a fault is joined to an earlier one even across good blocks.
constexpr size_t kMaxFaultsPerShard = 256;

}  // namespace

io::Result<std::optional<Header>> ReadHeader(io::FileSystem& files, const std::string& path) {
  const auto file = files.Open(path, {});
  if (!file.ok()) return {file.status};
  const auto info = files.Stat(*file.value);
  if (!info.ok()) return {info.status};
  if (info.value.type != io::FileType::kFile) return {{EINVAL}};
  io::Status status;
  for (const uint64_t offset :
       {uint64_t{0}, std::max(info.value.size, kHeaderBytes) - kHeaderBytes}) {
    const auto bytes = io::ReadAt(files, file.value, offset, offset == 0 ? 512 : kHeaderBytes);
    if (auto header = DecodeHeader(bytes.value, path)) return {{}, header};
    if (!bytes.ok()) status = bytes.status;
  }
  return {status};
}

// A file that is being written has no tail yet.
ShardFile::ShardFile(Source source) : source_(std::move(source)) {
  if (!source_.head) return;
  SetHead(source_.head);
  ends_[static_cast<size_t>(End::kTail)] = {
      source_.head, std::make_shared<io::Request>(io::Request{.done = true})};
}

io::BufferRef ShardFile::head() const {
  const io::BufferRef& buffer = ends_[static_cast<size_t>(End::kHead)].buffer;
  return buffer && Bytes(End::kHead).size() == buffer->bytes().size() ? buffer : nullptr;
}

void ShardFile::SetHead(io::BufferRef head) {
  const io::Request read{.done = true, .moved_bytes = head->bytes().size()};
  ends_[static_cast<size_t>(End::kHead)] = {std::move(head), std::make_shared<io::Request>(read)};
}

bool ShardFile::Open(Context& context) {
  if (file_ || !status().ok()) return file_ != nullptr;
  const io::OpenOptions options{.cache = io::Cache::kBypass};
  io::Result<io::FileRef> opened{{ENOENT}};
  if (source_.head) opened = context.files().Open(io::PartialPath(source_.path), options);
  if (opened.status.absent()) opened = context.files().Open(source_.path, options);
  if (opened.status.code != io::kLate) status_ = opened.status;
  file_ = std::move(opened.value);
  return opened.ok();
}

const io::RequestRef& ShardFile::StartEnd(Context& context, const Layout& layout, End end) {
  Region& region = ends_[static_cast<size_t>(end)];
  if (!region.read) {
    const ByteRange range = end == End::kHead ? layout.Head() : layout.Tail();
    // A header can claim any size, so only the file's own size is believed.
    const io::ShortDeadline deadline(context.files());
    const auto info = context.files().Stat(*file_);
    const uint64_t bytes = info.ok() ? io::AlignUp(info.value.size + 1) : range.length;
    region.buffer = std::make_shared<io::Buffer>(std::min(range.length, bytes));
    region.read = io::Start(context.files(), io::Operation::kRead, file_, range.offset,
                            region.buffer->bytes(), region.buffer);
  }
  return region.read;
}

base::ByteView ShardFile::Bytes(End end) const {
  const Region& region = ends_[static_cast<size_t>(end)];
  if (!region.read || !region.read->done || !region.read->status.ok()) return {};
  return region.buffer->bytes().first(region.read->moved_bytes);
}

std::optional<TableEntry> ShardFile::Entry(End end, uint64_t stripe) const {
  return ReadEntry(Bytes(end), end, stripe);
}

bool ShardFile::Confirms(Context& context, const Layout& layout, uint64_t stripe,
                         uint64_t checksum) {
  for (const End end : {End::kHead, End::kTail}) {
    context.Wait(StartEnd(context, layout, end));
    const auto entry = Entry(end, stripe);
    if (entry && entry->block == checksum) return true;
  }
  return false;
}

ShardSet::ShardSet(const Layout& layout, std::vector<Source> sources)
    : layout_(layout), faults_(sources.size()) {
  for (Source& source : sources) files_.emplace_back(std::move(source));
}

void ShardSet::AddFallback(ShardIndex shard, Source source) {
  fallbacks_.push_back({shard, ShardFile(std::move(source))});
}

bool ShardSet::Open(Context& context, ShardIndex shard) {
  ShardFile& file = files_[shard];
  if (!file.status().ok()) return false;
  if (file.Open(context)) return true;
  if (file.status().ok()) {
    const std::string& disk = file.source().disk;
    context.WarnOnce("slow " + disk, disk + " is slow; reading around it");
  } else {
    Fail(shard, file.status());
  }
  return false;
}

void ShardSet::Fail(ShardIndex shard, io::Status status) {
  files_[shard].Fail(status);
  Record({.shard = shard,
          .kind = status.absent() ? FaultKind::kAbsent : FaultKind::kUnreadable,
          .range = {0, layout_.shard_bytes()},
          .cause = status.absent() ? "the shard file is missing" : status.Message(),
          .out_of_reach = files_[shard].out_of_reach()});
}

std::vector<uint64_t> ShardSet::StripeChecksums(uint64_t stripe) const {
  std::vector<uint64_t> checksums;
  const auto add = [&](const ShardFile& file) {
    for (const End end : {End::kHead, End::kTail}) {
      if (const auto entry = file.Entry(end, stripe)) checksums.push_back(entry->stripe);
    }
  };
  for (const ShardFile& file : files_) add(file);
  for (const Fallback& fallback : fallbacks_) add(fallback.file);
  return checksums;
}

void ShardSet::Record(ShardFault fault) {
  std::vector<ShardFault>& faults = faults_[fault.shard];
  const auto like = std::find_if(faults.rbegin(), faults.rend(), [&](const ShardFault& other) {
    return other.kind == fault.kind && other.repairable == fault.repairable &&
           other.cause == fault.cause;
  });
  if (like == faults.rend() ||
      (like->range.end() != fault.range.offset && faults.size() < kMaxFaultsPerShard)) {
    faults.push_back(std::move(fault));
    return;
  }
  const uint64_t offset = std::min(like->range.offset, fault.range.offset);
  like->range = {offset, std::max(like->range.end(), fault.range.end()) - offset};
}

std::vector<ShardFault> ShardSet::TakeFaults() {
  std::vector<ShardFault> all;
  for (std::vector<ShardFault>& faults : faults_) {
    std::ranges::move(faults, std::back_inserter(all));
    faults.clear();
  }
  return all;
}

}  // namespace weft::segment
