#pragma once

#include <cstdint>
#include <optional>

#include "io/file_system.h"
#include "io/queue.h"

namespace weft::io {

// A descriptor, and the choice between O_DIRECT and the page cache for its requests. It makes no
// system call until a request needs one, because most files are tiny and used once.
class RealFile final : public File {
 public:
  // Copying this much costs about what a hop to another thread does.
  static constexpr uint64_t kSmallBytes = uint64_t{128} << 10;

  // Takes the descriptor. One that was opened to read has O_NONBLOCK.
  RealFile(int descriptor, const OpenOptions& options);
  RealFile(const RealFile&) = delete;
  RealFile& operator=(const RealFile&) = delete;
  ~RealFile() override;

  static RealFile& Of(File& file) { return static_cast<RealFile&>(file); }

  int descriptor() const { return descriptor_; }

  // The next call of an unfinished request on this file.
  CallRef NextCall(const RequestRef& request);

  // Makes the call at once if that is quicker than queueing it. Else the file is ready for a queue.
  std::optional<int64_t> TryHere(const Call& call, bool cache_is_cold);

  // Whether a short read with O_DIRECT that stopped here met the end of the file.
  bool EndsAt(uint64_t offset) const;

  // From now on, requests go through the cache.
  void StopBypassing();

  void Preallocate(uint64_t bytes) const;

 private:
  enum class Route : uint8_t { kUndecided, kCached, kDirect };

  void ChooseRoute(const Call& call, uint64_t bytes);
  bool SeemsCached() const;
  bool IsInMemory();

  int descriptor_;
  Access access_;
  Cache cache_;
  Route route_;
  bool nonblocking_;
  std::optional<bool> in_memory_;
};

}  // namespace weft::io
