#include "transfer/source_walk.h"

#include <algorithm>

#include "io/path.h"
#include "pool/disks/own_mount.h"

namespace weft::transfer {
namespace {

// How many names one look-ahead is for. Fewer are not worth its thread.
constexpr size_t kLeastLookedAhead = 32;
constexpr size_t kMostLookedAhead = 4096;

}  // namespace

io::Status NameList::Read(io::FileSystem& files, const std::string& directory) {
  const io::Status status = files.List(directory, [&](std::string_view name) {
    starts_.push_back(text_.size());
    text_.append(name).push_back('\0');
  });
  std::ranges::sort(starts_, {}, [&](size_t start) { return At(start); });
  return status;
}

bool NameList::Has(std::string_view name) const {
  return std::ranges::binary_search(starts_, name, {}, [&](size_t start) { return At(start); });
}

SourceWalk::SourceWalk(Context& context, const SourceFilter& filter, SourceItem top)
    : context_(context),
      filter_(filter),
      top_(std::move(top)),
      top_device_(top_->details.identity.device) {}

void SourceWalk::Enter(const SourceItem& directory, NameList names) {
  levels_.push_back({directory, std::move(names)});
}

void SourceWalk::LookAhead(Level& level) {
  const size_t count = std::min(level.names.size() - level.next, kMostLookedAhead);
  if (count < kLeastLookedAhead) return;
  std::vector<std::string> names(count - 1);
  for (size_t i = 0; i < names.size(); ++i) names[i] = level.names[level.next + 1 + i];
  level.lookahead = context_.files().user_files().LookAhead(level.directory.path, std::move(names));
}

bool SourceWalk::IsMountOfThePool(uint64_t device) {
  const auto [known, is_new] = pool_mounts_.try_emplace(device, false);
  if (is_new) {
    known->second = pool::FindOwnMount(context_.files(), filter_.pool, device).has_value();
  }
  return known->second;
}

std::optional<SourceWalk::Found> SourceWalk::Next() {
  context_.CheckCancelled();
  if (top_) return Found{*std::exchange(top_, std::nullopt)};
  while (!levels_.empty() && levels_.back().next == levels_.back().names.size()) levels_.pop_back();
  if (levels_.empty()) return std::nullopt;
  Level& level = levels_.back();
  if (level.next % kMostLookedAhead == 0) LookAhead(level);
  const std::string_view name = level.names[level.next++];
  Found found{{io::Join(level.directory.path, name), io::Join(level.directory.below, name)},
              levels_.size()};
  SourceItem& item = found.item;
  const auto details = context_.files().user_files().Describe(item.subject());
  item.details = details.value;
  found.status = details.status;
  // What cannot be looked at may be a directory.
  found.excluded = filter_.exclusions.Match(item.below, item.is_directory() || !details.ok());
  if (!found.wanted() || !item.is_directory()) return found;
  const uint64_t device = item.details.identity.device;
  if (filter_.disks.contains(item.details.identity)) {
    found.skipped_as = "a disk of this pool";
  } else if (device != top_device_ && filter_.one_file_system) {
    found.beyond_the_limit = true;
  } else if (device != top_device_ && IsMountOfThePool(device)) {
    found.skipped_as = "a mount of this pool";
  }
  return found;
}

}  // namespace weft::transfer
