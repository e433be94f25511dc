#include "transfer/exclusions.h"

#include <fnmatch.h>

#include <algorithm>
#include <optional>

#include "io/path.h"

namespace weft::transfer {
namespace {

// What is left of an absolute pattern whose first parts match the source. A pattern that starts
// with a wildcard, such as "/*/cache", is only anchored at the source.
std::optional<std::string> BelowSource(const std::string& pattern, const std::string& source) {
  if (!pattern.starts_with('/') || source == "/") return std::nullopt;
  if (pattern.starts_with(source + "/")) return pattern.substr(source.size() + 1);
  if (pattern.find_first_of("*?[") == 1) return std::nullopt;
  for (size_t slash = 0; (slash = pattern.find('/', slash + 1)) != std::string::npos;) {
    if (fnmatch(pattern.substr(0, slash).c_str(), source.c_str(), FNM_PATHNAME) == 0) {
      return pattern.substr(slash + 1);
    }
  }
  return std::nullopt;
}

}  // namespace

// A slash at the end of a pattern asks for a directory; one at its start anchors it.
Exclusions::Exclusions(const std::vector<std::string>& patterns,
                       const std::vector<std::string>& sources) {
  for (std::string pattern : patterns) {
    const bool directories_only = pattern.ends_with('/');
    if (directories_only) pattern.pop_back();
    for (const std::string& source : sources) {
      if (auto rest = BelowSource(pattern, source)) {
        rules_.push_back({std::move(*rest), true, directories_only});
      }
    }
    const bool whole_path = pattern.find('/') != std::string::npos;
    if (pattern.starts_with("./")) pattern.erase(0, 1);
    if (pattern.starts_with('/')) pattern.erase(0, 1);
    rules_.push_back({std::move(pattern), whole_path, directories_only});
  }
}

bool Exclusions::Match(const std::string& below, bool is_directory) const {
  return std::ranges::any_of(rules_, [&](const Rule& rule) {
    const char* subject = rule.whole_path ? below.c_str() : io::LastPart(below).data();
    return (is_directory || !rule.directories_only) &&
           fnmatch(rule.pattern.c_str(), subject, FNM_PATHNAME) == 0;
  });
}

}  // namespace weft::transfer
