#include "io/thread_lookahead.h"

#include <sys/stat.h>

#include <utility>

#include "io/path.h"
#include "io/threads.h"

namespace weft::io {

ThreadLookahead::ThreadLookahead(std::string directory, std::vector<std::string> names) {
  auto look = [directory = std::move(directory), names = std::move(names), stopping = stopping_] {
    struct stat info {};
    for (const std::string& name : names) {
      if (*stopping) return;
      lstat(Join(directory, name).c_str(), &info);
    }
  };
  std::vector<std::thread> added;
  if (TryAddThread(added, std::move(look))) added.front().detach();
}

}  // namespace weft::io
