#pragma once

#include <sys/types.h>

#include <array>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>

#include "weft/volume.h"

namespace weft::mount {

// The offsets of listings. Names come in byte order, and the offset behind one is a hash of it. So
// an offset means the same on every descriptor and in every mount, whatever is added or removed.
// Any thread may call it.
class ListingOffsets {
 public:
  // Those behind "." and "..".
  static constexpr off_t kDots = 2;

  // Gives the offset behind the name.
  off_t NoteListed(const std::string& name) { return listed_.Add(name); }
  void NoteRemoved(const std::string& name) { removed_.Add(name); }

  // The name to go on behind. One that was neither listed nor removed lately is looked for in the
  // directory. If it is gone, the listing starts again: that repeats names, and skips none.
  std::string NameAt(Volume& volume, NodeId directory, off_t offset);

 private:
  class RecentNames {
   public:
    off_t Add(const std::string& name);
    std::optional<std::string> Find(off_t offset);

   private:
    std::mutex mutex_;
    std::array<std::unordered_map<off_t, std::string>, 2> names_;  // The newer first.
  };

  RecentNames listed_;
  RecentNames removed_;
};

}  // namespace weft::mount
