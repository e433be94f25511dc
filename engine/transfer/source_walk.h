// Goes through a user's tree.
#pragma once

#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "catalog/root.h"
#include "context/context.h"
#include "io/user_files.h"
#include "transfer/exclusions.h"

namespace weft::transfer {

struct SourceItem {
  std::string path;
  std::string below;  // The path below the source; empty for the source itself.
  io::Details details;
  io::Links links = io::Links::kKeep;

  bool is_directory() const { return details.type == EntryType::kDirectory; }
  io::Subject subject(io::File* file = nullptr) const { return {path, file, links}; }
};

// The names in a directory, sorted, at 8 bytes each beside their text.
class NameList {
 public:
  io::Status Read(io::FileSystem& files, const std::string& directory);

  size_t size() const { return starts_.size(); }
  std::string_view operator[](size_t index) const { return At(starts_[index]); }
  bool Has(std::string_view name) const;

 private:
  std::string_view At(size_t start) const { return &text_[start]; }

  std::string text_;  // Each name ends with a NUL.
  std::vector<size_t> starts_;
};

// What a walk leaves out.
struct SourceFilter {
  Exclusions exclusions;
  std::set<io::Identity> disks;
  catalog::PoolId pool{};
  bool one_file_system = false;
};

// Gives parents first, and siblings in byte order.
class SourceWalk {
 public:
  struct Found {
    SourceItem item;
    size_t depth = 0;
    io::Status status;              // Of looking at it.
    std::string_view skipped_as;    // If not empty: it is left out, as it is this.
    bool excluded = false;          // It is left out without a word.
    bool beyond_the_limit = false;  // A directory on another file system, which is not entered.

    bool wanted() const { return status.ok() && skipped_as.empty() && !excluded; }
  };

  SourceWalk(Context& context, const SourceFilter& filter, SourceItem top);

  std::optional<Found> Next();

  // Goes on with the names in the directory that Next has just given.
  void Enter(const SourceItem& directory, NameList names);

 private:
  struct Level {
    SourceItem directory;
    NameList names;
    size_t next = 0;
    std::unique_ptr<io::Lookahead> lookahead;
  };

  void LookAhead(Level& level);
  bool IsMountOfThePool(uint64_t device);

  Context& context_;
  const SourceFilter& filter_;
  std::optional<SourceItem> top_;
  uint64_t top_device_;
  std::deque<Level> levels_;
  std::map<uint64_t, bool> pool_mounts_;  // By device.
};

}  // namespace weft::transfer
