#include "mount/listing_offsets.h"

#include <algorithm>

namespace weft::mount {
namespace {

constexpr size_t kRecentNames = 16384;

off_t OffsetBehind(std::string_view name) {
  return std::max(static_cast<off_t>(std::hash<std::string_view>()(name) >> 1),
                  ListingOffsets::kDots + 1);
}

}  // namespace

off_t ListingOffsets::RecentNames::Add(const std::string& name) {
  const off_t offset = OffsetBehind(name);
  const std::lock_guard lock(mutex_);
  if (names_[0].size() == kRecentNames) {
    names_[0].swap(names_[1]);
    names_[0].clear();
  }
  names_[0][offset] = name;
  return offset;
}

std::optional<std::string> ListingOffsets::RecentNames::Find(off_t offset) {
  const std::lock_guard lock(mutex_);
  for (const auto& names : names_) {
    if (const auto found = names.find(offset); found != names.end()) return found->second;
  }
  return std::nullopt;
}

std::string ListingOffsets::NameAt(Volume& volume, NodeId directory, off_t offset) {
  if (offset <= kDots) return {};
  std::optional<std::string> name = listed_.Find(offset);
  if (!name) name = removed_.Find(offset);
  if (name) return *name;
  volume.List(directory, {}, [&](const Entry& entry) {
    if (OffsetBehind(entry.name) == offset) name = entry.name;
    return !name;
  });
  return name ? *name : removed_.Find(offset).value_or("");
}

}  // namespace weft::mount
