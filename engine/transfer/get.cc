#include <fmt/format.h>

#include "io/path.h"
#include "pool/state/log_reader.h"
#include "segment/delivery.h"
#include "transfer/extractor.h"
#include "transfer/operations.h"
#include "transfer/salvage.h"
#include "volume/file_cursor.h"
#include "volume/snapshots.h"

namespace weft::transfer {
namespace {

// As elsewhere, a slash at the end leads through a symlink.
std::string WithoutSlash(io::FileSystem& files, const std::string& typed) {
  std::string path = typed;
  while (path.size() > 1 && path.ends_with('/')) path.pop_back();
  if (path == typed || files.Stat(path, io::Links::kKeep).value.type != io::FileType::kSymlink) {
    return path;
  }
  return files.RealPath(typed).OrThrow(typed);
}

// Without all of the log, any file of the present tree may be older than what was acknowledged.
TransferReport WithDoubt(TransferReport report, pool::OpenPool& pool, const GetOptions& options,
                         const std::string& name) {
  const auto& log = pool.survey().log;
  if (log && !log->is_complete() && options.snapshot.empty())
    report.losses.push_back({name.empty() ? "/" : name});
  return report;
}

}  // namespace

TransferReport Get(Context& context, const std::string& pool_file, std::string_view name,
                   const std::optional<std::string>& destination, GetOptions options) {
  const bool ranged = options.offset != 0 || options.length;
  if (ranged && options.update) {
    throw Error(ErrorCode::kInvalidArgument, "--update compares whole files, and takes no range");
  }
  pool::PoolReader pool(context, pool::Pin(context, pool_file, pool::Await::kEnough));
  pool.WarnOfAbsentDisks();
  const volume::ChosenTree tree(pool, options.snapshot);
  const auto lost_names =
      options.salvage ? MendIfNeeded(pool, tree, name) : std::vector<std::string>();
  if (!lost_names.empty()) {
    options.force = options.update =
        false;  // A file may be older than the one that it would replace.
    if (!catalog::FindByName(*tree, name))
      return {.losses = {{LossName(options, std::string(name))}}};
  }
  const catalog::NamedInode top = catalog::GetByName(*tree, name);
  if (top.inode.type != EntryType::kFile && ranged) {
    throw Error(ErrorCode::kInvalidArgument,
                fmt::format("{} is a {}, and only a file has ranges", name, Name(top.inode.type)));
  }
  if (!destination && top.name.empty()) {
    throw Error(ErrorCode::kInvalidArgument, "the root of a pool has no name; give a destination");
  }
  std::string path =
      WithoutSlash(context.files(), destination.value_or(std::string(io::LastPart(top.name))));
  segment::CheckDestination(context.files(), path, top.inode.type, options.force || options.update);
  if (io::Resolve(context.files(), path) == pool.survey().file.path) {
    throw Error(ErrorCode::kRefused, fmt::format("{} is the pool file", path));
  }
  TransferReport report = Extractor(pool, *tree, top, std::move(path), options).Run();
  for (const std::string& lost : lost_names) report.losses.push_back({LossName(options, lost)});
  return WithDoubt(std::move(report), pool, options, top.name);
}

TransferReport GetStream(Context& context, const std::string& pool_file, std::string_view name,
                         const ByteSink& sink, const GetOptions& options) {
  if (options.update)
    throw Error(ErrorCode::kInvalidArgument, "--update does not apply to a stream");
  pool::PoolReader pool(context, pool::Pin(context, pool_file, pool::Await::kEnough));
  pool.WarnOfAbsentDisks();
  const volume::ChosenTree tree(pool, options.snapshot);
  const catalog::NamedInode file = volume::GetRegularFile(*tree, name);
  const ByteRange range = segment::RangeOf(options, file.inode.size, name);
  segment::RangeReader reader = pool.NewReader();
  ExtentFeed feed(*tree, file.inode, range, reader);
  context.Begin("reading", range.length);
  TransferReport report;
  segment::DeliverToSink(
      context, reader,
      {LossName(options, file.name), range, options.salvage, [&] { return feed.NextPart(); }}, sink,
      report);
  return WithDoubt(std::move(report), pool, options, file.name);
}

}  // namespace weft::transfer
