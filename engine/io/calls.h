// Common sequences of file-system calls.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "io/file_system.h"

namespace weft::io {

using Bytes = std::vector<uint8_t>;

// Submits a read or a write of `piece`, which lies in `buffer`.
RequestRef Start(FileSystem& files, Operation operation, FileRef file, uint64_t offset,
                 std::span<uint8_t> piece, BufferRef buffer);

// Submits a write of a copy of `bytes`.
RequestRef StartWrite(FileSystem& files, FileRef file, uint64_t offset,
                      std::span<const uint8_t> bytes);
RequestRef StartSync(FileSystem& files, FileRef file);

// Done at once, and failed, if the directory cannot be opened.
RequestRef StartDirectorySync(FileSystem& files, const std::string& directory);

Status Wait(FileSystem& files, const RequestRef& request);

// Waits for all, and gives the first failure.
Status WaitAll(FileSystem& files, std::span<const RequestRef> requests);

// Fewer bytes at the end of the file.
Result<Bytes> ReadAt(FileSystem& files, FileRef file, uint64_t offset, size_t length);

// EFBIG if the file is longer than `max_bytes`, and EINVAL if it is no regular file.
Result<Bytes> ReadFile(FileSystem& files, const std::string& path, size_t max_bytes,
                       Cache cache = Cache::kUse);

// The name under which `path` is written until it is whole.
std::string PartialPath(const std::string& path);
inline constexpr std::string_view kPartialSuffix = ".partial";

// Creates PartialPath(path), in place of any that an earlier run left.
Result<FileRef> CreatePartial(FileSystem& files, const std::string& path, OpenOptions options = {});

// After a crash the file is as it was or whole; on success it is durable.
Status WriteFile(FileSystem& files, const std::string& path, std::span<const uint8_t> bytes,
                 Existing existing = Existing::kReplace);

// Makes the directory if it is absent, durably.
Status EnsureDirectory(FileSystem& files, const std::string& path);

// Sorted.
Result<std::vector<std::string>> ListNames(FileSystem& files, const std::string& directory);

}  // namespace weft::io
