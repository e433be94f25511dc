#include <fmt/format.h>

#include "io/calls.h"
#include "io/path.h"
#include "loose/gather.h"
#include "loose/loose_shards.h"
#include "segment/delivery.h"

namespace weft::loose {
namespace {

// The bytes that the options ask for, on their way from the shards.
struct Joining {
  Joining(Context& context, const std::vector<std::string>& paths, const GetOptions& options)
      : gathered(Gather(context, paths, options.salvage)),
        delivery{gathered.name, segment::RangeOf(options, gathered.layout.length, gathered.name),
                 options.salvage},
        reader(
            context, [this](segment::SegmentId) { return gathered.Open(); },
            [&context](segment::ShardSet& shards, const segment::ShardFault& fault) {
              const std::string& path = shards[fault.shard].source().path;
              context.WarnOnce(path, fmt::format("{}: {} at offset {}; `weft mend` repairs it",
                                                 path, fault.cause, fault.range.offset));
            }) {
    reader.Want({gathered.layout.id, delivery.range});
    context.Begin("joining", delivery.range.length);
  }

  Gathered gathered;
  segment::Delivery delivery;
  segment::RangeReader reader;
  TransferReport report;
};

}  // namespace

TransferReport Join(Context& context, const std::vector<std::string>& shards,
                    const std::string& output, const GetOptions& options) {
  io::FileSystem& files = context.files();
  segment::CheckDestination(files, output, EntryType::kFile, options.force);
  Joining joining(context, shards, options);
  const auto there = segment::ReadHeader(files, output).value;
  if (there && there->layout.id == joining.gathered.layout.id) {
    throw Error(ErrorCode::kRefused, fmt::format("{} is one of the shards", output));
  }
  const uint64_t bytes = joining.delivery.range.length;
  segment::RemoveAbandonedBeside(files, output, bytes);
  segment::OutputFile file(context, output, bytes, false, joining.gathered.mode | 0600);
  file.status().OrThrow(output);
  if (segment::DeliverToFile(context, joining.reader, joining.delivery, file, joining.report)) {
    file.Finish(options.force ? io::Existing::kReplace : io::Existing::kKeep, true).OrThrow(output);
    io::Wait(files, io::StartDirectorySync(files, io::Parent(output))).OrThrow(output);
    joining.report.files = 1;
    joining.report.bytes = bytes;
  }
  return joining.report;
}

TransferReport JoinStream(Context& context, const std::vector<std::string>& shards,
                          const ByteSink& sink, const GetOptions& options) {
  Joining joining(context, shards, options);
  segment::DeliverToSink(context, joining.reader, joining.delivery, sink, joining.report);
  return joining.report;
}

}  // namespace weft::loose
