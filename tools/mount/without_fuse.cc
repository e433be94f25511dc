#include "mount/mount.h"
#include "weft/error.h"

namespace weft::mount {

void Serve(const std::string&, const std::string&, const Options&,
           const std::function<void(std::string_view)>&,
           const std::function<void(std::string_view)>&) {
  throw Error(ErrorCode::kUnsupported,
              "this weft was built without libfuse3; install libfuse3-dev and build it again");
}

}  // namespace weft::mount
