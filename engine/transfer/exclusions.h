#pragma once

#include <string>
#include <vector>

namespace weft::transfer {

// The patterns of PutOptions::exclude.
class Exclusions {
 public:
  // `sources` are the spellings of the source's absolute path.
  Exclusions(const std::vector<std::string>& patterns, const std::vector<std::string>& sources);

  bool empty() const { return rules_.empty(); }

  // `below` is a path below the source.
  bool Match(const std::string& below, bool is_directory) const;

 private:
  struct Rule {
    std::string pattern;
    bool whole_path = false;
    bool directories_only = false;
  };

  std::vector<Rule> rules_;
};

}  // namespace weft::transfer
