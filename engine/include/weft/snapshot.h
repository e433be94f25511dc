#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "weft/export.h"
#include "weft/reports.h"

namespace weft {

// Reads one version of one file, reading ahead while access is sequential. It keeps its snapshot
// open, and belongs to the same thread.
class WEFT_API FileReader {
 public:
  FileReader(FileReader&&) noexcept;
  FileReader& operator=(FileReader&&) noexcept;
  ~FileReader();

  const Entry& entry() const;

  // Fills `buffer`, less only at the end of the file, and returns the count. Throws kDataLoss if
  // any of those bytes cannot be read; other ranges still can.
  size_t Read(uint64_t offset, std::span<uint8_t> buffer);

  // The same with no copy: the first of those bytes, at least one unless the file or `max_bytes`
  // has none. They last until the next call.
  std::span<const uint8_t> Borrow(uint64_t offset, size_t max_bytes);

 private:
  friend class Snapshot;
  struct State;
  explicit FileReader(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

// One whole generation of a pool. Writers go on beside it, but the space of files that they delete
// or replace does not return while it is open. Copies share one state: use them, and their
// readers, from one thread at a time.
//
// It does not cross fork. In the child, every call on it or on its readers that needs the pool
// throws kInvalidArgument, destroying them does nothing, and the parent is not affected. The child
// keeps the space from returning until it exits or calls exec.
class WEFT_API Snapshot {
 public:
  uint64_t generation() const;

  // Whether nothing has been committed since. Costs one directory listing a disk.
  bool IsCurrent() const;

  // The root, whose name is empty, is always found.
  std::optional<Entry> Find(std::string_view name) const;

  // Visits what is in a directory, parents first, siblings in byte order; for any other name, that
  // entry alone. Stops when `visit` returns false. Throws kNotFound.
  void List(std::string_view name, bool recursive,
            const std::function<bool(const Entry&)>& visit) const;

  // Throws kNotFound, or kRefused for what is not a file.
  FileReader OpenFile(std::string_view name) const;

 private:
  friend class Pool;
  friend class FileReader;
  struct State;
  explicit Snapshot(std::shared_ptr<State> state);

  std::shared_ptr<State> state_;
};

}  // namespace weft
