// The records of a log. The input is a command, and the payloads less their first three words.
#include "catalog/log_record.h"
#include "io/path.h"
#include "tests/fuzz/pool_under_test.h"
#include "tests/fuzz/target.h"
#include "tests/simulator/damage.h"
#include "tests/simulator/scenarios.h"

namespace weft::fuzz {
namespace {

constexpr size_t kChainBytes = 24;

struct CrashedMount {
  simulator::World world = simulator::WithOpenLog(SoundWorld());
  std::map<std::string, simulator::NodeRef> copies = FilesOnDisks(world, "/log-");
  base::ByteView log = base::AsBytes(copies.begin()->second->content());
  catalog::LogRecord first = catalog::DecodeLogRecord(log).value();
};

const CrashedMount& Crashed() {
  static const CrashedMount crashed;
  return crashed;
}

}  // namespace

std::vector<base::Bytes> Samples() {
  const base::ByteView payload = base::OpenRecord(catalog::kLogRecord, Crashed().log, "").value();
  std::vector<base::Bytes> samples;
  for (uint8_t command = 0; command < kCommandCount; ++command) {
    base::ByteWriter sample;
    sample.Fixed(command);
    sample.String(base::AsText(payload.subspan(kChainBytes)));
    samples.push_back(sample.Take());
  }
  return samples;
}

void Fuzz(base::ByteView input) {
  base::ByteReader reader(input);
  const auto command = reader.Fixed<uint8_t>();
  base::Bytes log;
  for (catalog::LogPosition position; !reader.empty();) {
    base::ByteWriter payload;
    for (const uint64_t word : {Crashed().first.log, position.number, position.previous_hash})
      payload.Fixed(word);
    payload.Raw(base::AsBytes(reader.String()));
    const base::Bytes sealed = base::SealRecord(catalog::kLogRecord, payload.bytes());
    const auto record = catalog::DecodeLogRecord(sealed);
    if (!record) return;
    if (catalog::DecodeLogRecord(catalog::Encode(*record)) != record) {
      throw simulator::Violation("a record changes when it is written back");
    }
    log.insert(log.end(), sealed.begin(), sealed.end());
    position.Pass(sealed);
    log.resize(position.offset);
  }
  simulator::World world = Crashed().world;
  const std::string name = io::Join("catalog", io::LastPart(Crashed().copies.begin()->first));
  Plant(world, name, log);
  RunCommand(world, name, command);
}

}  // namespace weft::fuzz
