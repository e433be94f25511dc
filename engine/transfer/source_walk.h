// Goes through a user's tree.
#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "context/context.h"

namespace weft::transfer {

struct SourceItem {
  std::string path;
  std::string below;  // The path below the source; empty for the source itself.
  io::FileInfo info;
};

struct SourceWalk {
  std::vector<std::string> exclude;
  std::set<io::Identity> disks;  // Directories that are never entered.

  // Parents come first. For a directory, it returns whether to go in.
  std::function<bool(const SourceItem&)> visit;

  // What is left out on purpose, and what cannot be read.
  std::function<void(const std::string& message)> skipped = [](const std::string&) {};
  std::function<void(const std::string& message)> failed = [](const std::string&) {};
};

void Walk(Context& context, const SourceWalk& walk, const SourceItem& item);

}  // namespace weft::transfer
