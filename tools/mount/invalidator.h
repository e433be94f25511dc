#pragma once

#include <fuse_lowlevel.h>

#include <condition_variable>
#include <map>
#include <mutex>
#include <thread>

#include "weft/volume_types.h"

namespace weft::mount {

// Has the kernel drop the pages of files, on a thread of its own. That waits for the requests on
// those pages, and no signal ends the wait. So it must stop while requests are still served.
class Invalidator {
 public:
  Invalidator() = default;
  Invalidator(const Invalidator&) = delete;
  ~Invalidator() { Stop(); }

  void Start(fuse_session* session);
  void Stop();

  // Any thread may call it. It does nothing after Stop.
  void Add(NodeId node, ByteRange range = {0, INT64_MAX});

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<NodeId, ByteRange> pending_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace weft::mount
