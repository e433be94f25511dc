#include <fmt/format.h>

#include "catalog/name.h"
#include "io/path.h"
#include "transfer/operations.h"
#include "transfer/storer.h"

namespace weft::transfer {
namespace {

void CheckNameAndParents(catalog::Tree& tree, const std::string& name, EntryType type) {
  CheckName(tree, name, type);
  for (auto parent = catalog::ParentName(name); !parent.empty();
       parent = catalog::ParentName(parent)) {
    CheckName(tree, std::string(parent), EntryType::kDirectory);
  }
}

// "docs/" is the name "docs", where its user may have meant a place in it. Two such puts would
// leave only the second file.
void QuestionSlash(pool::PoolWriter& writer, const std::string& name, const std::string& source) {
  const std::string advice =
      fmt::format("to store it in a directory, name it {}/{}", name, io::LastPart(source));
  if (catalog::FindByName(writer.tree(), name)) {
    throw Error(
        ErrorCode::kRefused,
        fmt::format("{} is a file; leave the slash off to replace it, or, {}", name, advice));
  }
  writer.context().Warn(fmt::format("storing the file itself as {}; {}", name, advice));
}

// A symlink that is named as the source is followed, unless it leads nowhere.
SourceItem FindSource(io::FileSystem& files, const std::string& source) {
  auto info = files.Stat(source, io::Links::kFollow);
  if (!info.ok()) info.value = files.Stat(source, io::Links::kKeep).OrThrow(source);
  if (info.value.type == io::FileType::kOther) {
    throw Error(ErrorCode::kRefused,
                fmt::format("{} is not a file or a directory; to store what it gives, pipe it to "
                            "`weft put POOL - NAME`",
                            source));
  }
  if (info.value.type == io::FileType::kFile) files.Open(source, {}).OrThrow(source);
  return {source, "", info.value};
}

}  // namespace

TransferReport Put(Context& context, const std::string& pool_file, const std::string& source,
                   const std::optional<std::string>& name, const PutOptions& options) {
  io::FileSystem& files = context.files();
  const std::string base =
      catalog::NormalName(name ? *name : io::LastPart(io::Absolute(files, source)));
  pool::PoolWriter writer(context, pool_file, "put");
  const SourceItem top = FindSource(files, source);
  SourceWalk walk{options.exclude, writer.DisksOutside(source)};
  CheckNameAndParents(writer.tree(), base, TypeOf(top.info));
  if (name && name->ends_with('/') && top.info.type != io::FileType::kDirectory) {
    QuestionSlash(writer, base, source);
  }
  Storer storer(writer, options);

  uint64_t total_bytes = 0;
  walk.visit = [&](const SourceItem& item) {
    if (item.info.type == io::FileType::kFile) total_bytes += item.info.size;
    return true;
  };
  if (context.watched()) Walk(context, walk, top);
  context.Begin("storing", total_bytes);

  walk.visit = [&](const SourceItem& item) {
    return storer.Store(item, io::Join(base, item.below));
  };
  walk.skipped = [&](const std::string& message) { context.Warn(message); };
  walk.failed = [&](const std::string& message) { storer.Fail(message); };
  try {
    storer.MakeParents(base, top.info.attributes);
    Walk(context, walk, top);
    return storer.Finish();
  } catch (const Error&) {
    if (storer.committed_files() != 0) {
      context.Warn(fmt::format("the first {} files are stored; --update goes on from there",
                               storer.committed_files()));
    }
    throw;
  }
}

TransferReport PutStream(Context& context, const std::string& pool_file, const ByteSource& source,
                         std::string_view name, const PutOptions& options) {
  const std::string normal = catalog::NormalName(name);
  if (normal.empty()) throw Error(ErrorCode::kInvalidArgument, "a stream needs a name");
  pool::PoolWriter writer(context, pool_file, "put");
  CheckNameAndParents(writer.tree(), normal, EntryType::kFile);
  // A stream has no owner of its own, so it takes that of the pool file.
  io::Attributes attributes = context.files().Stat(pool_file, io::Links::kFollow).value.attributes;
  attributes.mode = 0644;
  Storer storer(writer, options);
  context.Begin("storing", 0);
  storer.MakeParents(normal, attributes);
  storer.StoreStream(source, normal, attributes);
  return storer.Finish();
}

}  // namespace weft::transfer
