// Common sequences of file-system calls.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "io/file_system.h"

namespace weft::io {

// Submits a read or a write of `piece`, which lies in `buffer`.
RequestRef Start(FileSystem& files, Operation operation, FileRef file, uint64_t offset,
                 std::span<uint8_t> piece, BufferRef buffer);

// Submits a write of a copy of `bytes`.
RequestRef StartWrite(FileSystem& files, FileRef file, uint64_t offset,
                      std::span<const uint8_t> bytes);
RequestRef StartSync(FileSystem& files, FileRef file);

// Done at once, and failed, if the directory cannot be opened.
RequestRef StartDirectorySync(FileSystem& files, const std::string& directory);

// The same for several, which it opens in parallel.
std::vector<RequestRef> StartDirectorySyncs(FileSystem& files,
                                            const std::vector<std::string>& directories);

// Makes the call by itself.
void Perform(FileSystem& files, NameCall& call);

Status Wait(FileSystem& files, const RequestRef& request);

// Waits for all, and gives the first failure.
Status WaitAll(FileSystem& files, std::span<const RequestRef> requests);

// Fewer bytes at the end of the file.
Result<Bytes> ReadAt(FileSystem& files, const FileRef& file, uint64_t offset, size_t length);

// EFBIG if the file is longer than `max_bytes`, and EINVAL if it is no regular file.
Result<Bytes> ReadFile(FileSystem& files, const std::string& path, size_t max_bytes,
                       Cache cache = Cache::kUse);

// The name under which `path` is written until it is whole.
std::string PartialPath(const std::string& path);
inline constexpr std::string_view kPartialSuffix = ".partial";

// Creates PartialPath(path), in place of any that an earlier run left.
Result<FileRef> CreatePartial(FileSystem& files, const std::string& path, OpenOptions options = {});

// The same for several, in parallel: each of these opens is of a final path, and becomes one of
// its partial path.
void CreatePartials(FileSystem& files, std::span<NameCall> opens);

// Gives the partial file of `path` its name.
NameCall Publishing(const std::string& path, Existing existing = Existing::kReplace);
NameCall Removing(std::string path);

// After a crash the file is as it was or whole; on success it is durable. It takes the owner and
// the mode in `keep`.
Status WriteFile(FileSystem& files, const std::string& path, std::span<const uint8_t> bytes,
                 Existing existing = Existing::kReplace,
                 const std::optional<Attributes>& keep = {});

// Makes the directory if it is absent, durably.
Status EnsureDirectory(FileSystem& files, const std::string& path);

// Gives `ask(files, disks[i])` for each of these disks' paths, or the reason for no answer. See
// Question for what `ask` may do: above all, it captures nothing by reference.
template <typename Function>
auto AskEach(FileSystem& files, const std::vector<std::string>& disks, const Function& ask) {
  using Answer = std::invoke_result_t<Function, FileSystem&, const std::string&>;
  const auto answers = std::make_shared<std::vector<Answer>>(disks.size());
  std::vector<Question> questions;
  for (size_t i = 0; i < disks.size(); ++i) {
    questions.push_back({disks[i], [answers, i, ask, path = disks[i]](FileSystem& asked) {
                           (*answers)[i] = ask(asked, path);
                         }});
  }
  std::vector<Result<Answer>> results;
  for (const Status status : files.Ask(std::move(questions))) {
    results.push_back({status, status.ok() ? std::move((*answers)[results.size()]) : Answer{}});
  }
  return results;
}

// Sorted.
Result<std::vector<std::string>> ListNames(FileSystem& files, const std::string& directory);

}  // namespace weft::io
