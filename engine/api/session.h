#pragma once

#include <memory>

#include "base/assert.h"
#include "context/context.h"
#include "io/file_system.h"

namespace weft::api {

// A context on the real file system.
struct Session {
  explicit Session(const Control& control, const Limits& limits = {})
      : context(*files, control, limits) {}

  std::unique_ptr<io::FileSystem> files = io::OpenFileSystem();
  Context context;
};

// At the border of the public API, where every failure is an Error.
template <typename Work>
auto ReportingBugs(const Work& work) {
  try {
    return work();
  } catch (const base::AssertionFailure& failure) {
    throw Error(ErrorCode::kInternal, failure.what());
  }
}

// Runs one operation of the engine in a session of its own.
template <typename Operation, typename... Arguments>
auto InSession(const Control& control, Operation operation, const Arguments&... arguments) {
  Session session(control);
  return ReportingBugs([&] { return operation(session.context, arguments...); });
}

}  // namespace weft::api
