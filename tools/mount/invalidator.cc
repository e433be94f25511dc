#include "mount/invalidator.h"

#include <algorithm>

namespace weft::mount {

void Invalidator::Start(fuse_session* session) {
  thread_ = std::thread([this, session] {
    std::unique_lock lock(mutex_);
    while (true) {
      changed_.wait(lock, [&] { return stopping_ || !pending_.empty(); });
      if (stopping_) return;
      const auto [node, range] = *pending_.begin();
      pending_.erase(node);
      lock.unlock();
      fuse_lowlevel_notify_inval_inode(session, node, static_cast<off_t>(range.offset),
                                       static_cast<off_t>(range.length));
      lock.lock();
    }
  });
}

void Invalidator::Stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Invalidator::Add(NodeId node, ByteRange range) {
  const std::lock_guard lock(mutex_);
  ByteRange& all = pending_.try_emplace(node, range).first->second;
  const uint64_t start = std::min(all.offset, range.offset);
  all = {start, std::max(all.end(), range.end()) - start};
  changed_.notify_one();
}

}  // namespace weft::mount
