// The pool file. What is accepted must be written back with the same meaning.
#include "pool/disks/pool_file.h"
#include "tests/fuzz/target.h"
#include "tests/simulator/model.h"

namespace weft::fuzz {

std::vector<base::Bytes> Samples() {
  const std::string text = pool::FormatPoolFile({"", {1, 2}, {"/mnt/a", "../b \"\\\n\u00e9"}});
  const std::string edited = "\xEF\xBB\xBF" + text + "[more]\r\na.b = {c = [1.5, 1979-05-27]}\r\n";
  return {{text.begin(), text.end()}, {edited.begin(), edited.end()}};
}

void Fuzz(base::ByteView input) {
  pool::PoolFile file;
  try {
    file = pool::ParsePoolFile(base::AsText(input), "pool");
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kMalformed) throw;
    return;
  }
  if (pool::ParsePoolFile(pool::FormatPoolFile(file), "pool") != file) {
    throw simulator::Violation("the pool file changes when it is written back");
  }
}

}  // namespace weft::fuzz
