// What a replica receives. The input is a stream as it is, or messages that get right checksums.

#include "replica/operations.h"
#include "tests/fuzz/pool_under_test.h"
#include "tests/fuzz/target.h"
#include "tests/simulator/reading.h"
#include "tests/simulator/replication.h"
#include "tests/simulator/tree_commands.h"

namespace weft::fuzz {
namespace {

using simulator::World;

const World& WithEmptyReplica() {
  static const World prepared = [] {
    World world(1, 2, 1, 1);
    Complete(world, simulator::InitCommand(world, 2 * simulator::kBlockBytes));
    const simulator::Tree files = {{"t/a", FileOf(world, 40)},
                                   {"t/d/b", FileOf(world, 9)},
                                   {"t/link", simulator::Version::Of("a", EntryType::kSymlink)}};
    Complete(world, PutCommand(world, files, "t"));
    Complete(world, CreateSnapshotCommand(world, "one"));
    Complete(world, CloneCommand(world, "", "t", "copy"));
    Complete(world, RemoveCommand(world, "t/d"));
    Complete(world, CreateSnapshotCommand(world, "two"));
    AddEmptyPool(world);
    return world;
  }();
  return prepared;
}

}  // namespace

std::vector<base::Bytes> Samples() {
  const std::vector<std::string> messages = RecordMessages(WithEmptyReplica());
  base::ByteWriter listed;
  listed.Fixed(uint8_t{1});
  for (const std::string& message : messages) listed.String(message);
  base::ByteWriter whole;
  whole.Fixed(uint8_t{0});
  whole.Raw(base::AsBytes(simulator::StreamOf(messages)));
  return {listed.Take(), whole.Take()};
}

void Fuzz(base::ByteView input) {
  base::ByteReader reader(input);
  const bool is_stream = reader.Fixed<uint8_t>() == 0;
  std::vector<std::string> messages;
  while (!is_stream && !reader.empty()) messages.emplace_back(reader.String());
  World world = WithEmptyReplica();
  Feed(world, is_stream ? std::string(reader.Rest()) : simulator::StreamOf(messages));
  RunBriefly(world, [](Context& context, simulator::Outcome&) {
    replica::Promote(context, simulator::kReplicaFile);
    simulator::AuditCatalog(context, simulator::kReplicaFile);
  });
}

}  // namespace weft::fuzz
