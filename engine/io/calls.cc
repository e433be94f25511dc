#include "io/calls.h"

#include <algorithm>

#include "io/path.h"

namespace weft::io {

RequestRef Start(FileSystem& files, Operation operation, FileRef file, uint64_t offset,
                 std::span<uint8_t> piece, BufferRef buffer) {
  auto request = std::make_shared<Request>();
  request->operation = operation;
  request->file = std::move(file);
  request->offset = offset;
  if (!piece.empty()) request->pieces = {piece};
  request->buffer = std::move(buffer);
  files.Submit(request);
  return request;
}

RequestRef StartWrite(FileSystem& files, FileRef file, uint64_t offset,
                      std::span<const uint8_t> bytes) {
  const auto buffer = std::make_shared<Buffer>(bytes.size());
  std::copy(bytes.begin(), bytes.end(), buffer->bytes().begin());
  return Start(files, Operation::kWrite, std::move(file), offset, buffer->bytes(), buffer);
}

RequestRef StartSync(FileSystem& files, FileRef file) {
  return Start(files, Operation::kSync, std::move(file), 0, {}, nullptr);
}

RequestRef StartDirectorySync(FileSystem& files, const std::string& directory) {
  return StartDirectorySyncs(files, {directory}).front();
}

std::vector<RequestRef> StartDirectorySyncs(FileSystem& files,
                                            const std::vector<std::string>& directories) {
  std::vector<NameCall> opens;
  opens.reserve(directories.size());
  for (const std::string& path : directories) {
    opens.push_back({.path = path, .options = {.access = Access::kDirectory}});
  }
  files.CallEach(opens);
  std::vector<RequestRef> syncs;
  syncs.reserve(opens.size());
  for (NameCall& open : opens) {
    syncs.push_back(open.status.ok()
                        ? StartSync(files, std::move(open.file))
                        : std::make_shared<Request>(Request{.done = true, .status = open.status}));
  }
  return syncs;
}

void Perform(FileSystem& files, NameCall& call) {
  if (call.kind == NameCall::Kind::kOpen) {
    auto [status, file] = files.Open(call.path, call.options);
    call.status = status;
    call.file = std::move(file);
  } else if (call.kind == NameCall::Kind::kRename) {
    call.status = files.Rename(call.from, call.path, call.existing);
  } else {
    const auto info = files.Stat(call.path, Links::kKeep);
    call.status = info.status.absent() ? info.status : files.Remove(call.path);
    call.removed_bytes = call.status.ok() ? info.value.size : 0;
  }
}

Status Wait(FileSystem& files, const RequestRef& request) {
  while (!request->done) files.Poll(std::chrono::seconds(1));
  return request->status;
}

Status WaitAll(FileSystem& files, std::span<const RequestRef> requests) {
  Status first;
  for (const RequestRef& request : requests) {
    const Status status = Wait(files, request);
    if (first.ok()) first = status;
  }
  return first;
}

Result<Bytes> ReadAt(FileSystem& files, const FileRef& file, uint64_t offset, size_t length) {
  return length == 0 ? Result<Bytes>{} : files.Read(file, offset, length);
}

Result<Bytes> ReadFile(FileSystem& files, const std::string& path, size_t max_bytes, Cache cache) {
  const auto file = files.Open(path, {.cache = cache});
  if (!file.ok()) return {file.status};
  const auto info = files.Stat(*file.value);
  if (!info.ok()) return {info.status};
  if (info.value.type == FileType::kDirectory) return {{EISDIR}};
  if (info.value.type != FileType::kFile) return {{EINVAL}};
  if (info.value.size > max_bytes) return {{EFBIG}};
  const uint64_t size = info.value.size;
  return ReadAt(files, file.value, 0, cache == Cache::kUse ? size : AlignUp(size));
}

std::string PartialPath(const std::string& path) { return path + std::string(kPartialSuffix); }

Result<FileRef> CreatePartial(FileSystem& files, const std::string& path, OpenOptions options) {
  NameCall open{.path = path, .options = options};
  CreatePartials(files, {&open, 1});
  return {open.status, std::move(open.file)};
}

void CreatePartials(FileSystem& files, std::span<NameCall> opens) {
  for (NameCall& open : opens) {
    open.path = PartialPath(open.path);
    open.options.access = Access::kCreate;
  }
  try {
    files.CallEach(opens);
  } catch (const Error&) {
    for (const NameCall& open : opens) {
      if (open.file) files.Remove(open.path);
    }
    throw;
  }
  for (NameCall& open : opens) {
    if (open.status.code != EEXIST) continue;
    open.status = files.Remove(open.path);
    if (open.status.ok()) Perform(files, open);
  }
}

NameCall Publishing(const std::string& path, Existing existing) {
  return {.kind = NameCall::Kind::kRename,
          .path = path,
          .from = PartialPath(path),
          .existing = existing};
}

NameCall Removing(std::string path) { return {NameCall::Kind::kRemove, std::move(path)}; }

Status WriteFile(FileSystem& files, const std::string& path, std::span<const uint8_t> bytes,
                 Existing existing, const std::optional<Attributes>& keep) {
  const auto file = CreatePartial(files, path);
  if (!file.ok()) return file.status;
  Status status = Wait(files, StartWrite(files, file.value, 0, bytes));
  if (status.ok() && keep) {
    files.SetAttributes(PartialPath(path), {keep->mode, keep->uid, keep->gid, files.WallTime()});
  }
  if (status.ok()) status = Wait(files, StartSync(files, file.value));
  if (status.ok()) status = files.Rename(PartialPath(path), path, existing);
  if (status.ok()) return Wait(files, StartDirectorySync(files, Parent(path)));
  files.Remove(PartialPath(path));
  return status;
}

Status EnsureDirectory(FileSystem& files, const std::string& path) {
  const auto info = files.Stat(path, Links::kFollow);
  if (info.ok()) return {info.value.type == FileType::kDirectory ? 0 : ENOTDIR};
  const Status status = files.MakeDirectory(path, 0777);
  if (status.code == EEXIST && !info.status.absent()) return info.status;
  return status.ok() ? Wait(files, StartDirectorySync(files, Parent(path))) : status;
}

Result<std::vector<std::string>> ListNames(FileSystem& files, const std::string& directory) {
  std::vector<std::string> names;
  const Status status =
      files.List(directory, [&](std::string_view name) { names.emplace_back(name); });
  std::sort(names.begin(), names.end());
  return {status, std::move(names)};
}

}  // namespace weft::io
