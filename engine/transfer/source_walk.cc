#include "transfer/source_walk.h"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>

#include "io/calls.h"
#include "io/path.h"

namespace weft::transfer {
namespace {

// A slash at the end of a pattern asks for a directory; one at its start anchors it.
bool Excluded(std::string pattern, const SourceItem& item) {
  if (pattern.ends_with('/')) {
    if (item.info.type != io::FileType::kDirectory) return false;
    pattern.pop_back();
  }
  const bool whole = pattern.find('/') != std::string::npos;
  if (pattern.starts_with("./")) pattern.erase(0, 1);
  if (pattern.starts_with('/')) pattern.erase(0, 1);
  const std::string subject(whole ? item.below : io::LastPart(item.below));
  return fnmatch(pattern.c_str(), subject.c_str(), FNM_PATHNAME) == 0;
}

}  // namespace

void Walk(Context& context, const SourceWalk& walk, const SourceItem& item) {
  context.CheckCancelled();
  if (item.info.type == io::FileType::kOther) {
    return walk.skipped(
        fmt::format("{}: skipped, as it is a socket, a pipe or a device", item.path));
  }
  if (walk.disks.contains(item.info.identity)) {
    return walk.skipped(fmt::format("{}: skipped, as it is a disk of this pool", item.path));
  }
  if (!walk.visit(item) || item.info.type != io::FileType::kDirectory) return;
  const auto names = io::ListNames(context.files(), item.path);
  if (!names.ok()) walk.failed(names.status.ToError(item.path).what());
  for (const std::string& name : names.value) {
    SourceItem child{io::Join(item.path, name), io::Join(item.below, name)};
    const auto info = context.files().Stat(child.path, io::Links::kKeep);
    child.info = info.value;
    const auto excludes = [&](const std::string& pattern) { return Excluded(pattern, child); };
    if (std::ranges::any_of(walk.exclude, excludes)) continue;
    if (info.ok()) {
      Walk(context, walk, child);
    } else {
      walk.failed(info.status.ToError(child.path).what());
    }
  }
}

}  // namespace weft::transfer
