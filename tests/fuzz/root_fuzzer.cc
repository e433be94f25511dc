// Labels and roots. The first byte picks a command. The rest is tried as a file, and sealed as the
// payload of each.
#include "base/record.h"
#include "pool/state/jobs.h"
#include "tests/fuzz/pool_under_test.h"
#include "tests/fuzz/target.h"

namespace weft::fuzz {
namespace {

// What is accepted must be written back with the same meaning.
template <typename Decoder>
auto Decode(Decoder decoder, base::ByteView file) -> decltype(decoder(file, "")) {
  try {
    auto record = decoder(file, "input");
    if (record && decoder(catalog::Encode(*record), "copy") != record) {
      throw simulator::Violation("a record changes when it is written back");
    }
    return record;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::kUnsupported) throw;
    return std::nullopt;
  }
}

}  // namespace

std::vector<base::Bytes> Samples() {
  const base::Bytes root = catalog::Encode(SoundRoot());
  const base::Bytes label = SoundFile("label");
  std::vector<base::Bytes> samples;
  const auto add = [&](uint8_t command, base::ByteView bytes) {
    base::Bytes& sample = samples.emplace_back(bytes.begin(), bytes.end());
    sample.insert(sample.begin(), command);
  };
  add(0, root);
  add(0, label);
  add(0, base::OpenEither(catalog::kLabelRecord, label, "").value());
  for (uint8_t command = 0; command < kCommandCount; ++command) {
    add(command, base::OpenEither(catalog::kRootRecord, root, "").value());
  }
  return samples;
}

void Fuzz(base::ByteView input) {
  if (input.empty()) return;
  const base::ByteView rest = input.subspan(1);
  Decode(catalog::DecodeLabel, rest);
  Decode(catalog::DecodeRoot, rest);
  pool::DecodeJob(base::SealRecord({"weftjobs"}, rest));
  Decode(catalog::DecodeRoot, base::SealTwice({catalog::kRootRecord.magic, 1}, rest));
  const base::Bytes label = base::SealTwice(catalog::kLabelRecord, rest);
  if (Decode(catalog::DecodeLabel, label)) {
    simulator::World world = SoundWorld();
    world.machine.Install(world.disks[0].path + "/label", io::FileType::kFile, base::AsText(label));
    RunCommand(world, "label", input[0]);
  }
  const base::Bytes file = base::SealTwice(catalog::kRootRecord, rest);
  if (const auto root = Decode(catalog::DecodeRoot, file)) {
    simulator::World world = SoundWorld();
    Plant(world, RootPath(*root), file);
    RunCommand(world, RootPath(*root), input[0]);
  }
}

}  // namespace weft::fuzz
