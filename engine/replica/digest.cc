#include "replica/digest.h"

#include "codec/hash.h"

namespace weft::replica {
namespace {

enum class Term : uint8_t { kInode, kAttribute, kName, kBorder };

uint64_t HashOf(Term term, catalog::InodeId inode, uint64_t number, std::string_view name = {},
                std::string_view value = {}) {
  base::ByteWriter writer;
  writer.Reserve(32 + name.size() + value.size());
  writer.Varint(static_cast<uint8_t>(term));
  writer.Varint(catalog::Serial(inode));
  writer.Varint(number);
  writer.String(name);
  writer.String(value);
  return codec::Hash(writer.bytes());
}

// Where two extents meet, the end of one cancels the start of the other.
uint64_t SumOfInode(catalog::Tree& tree, const std::optional<catalog::Inode>& inode,
                    bool with_extents) {
  if (!inode) return 0;
  uint64_t sum = HashOf(Term::kInode, inode->id, 0, Encode(Portable(*inode)));
  if (!with_extents) return sum;
  tree.ForEachExtent(*inode, catalog::kWholeFile, [&](const catalog::FileExtent& extent) {
    sum += HashOf(Term::kBorder, inode->id, extent.end()) -
           HashOf(Term::kBorder, inode->id, extent.offset);
    return true;
  });
  return sum;
}

}  // namespace

catalog::Inode Portable(catalog::Inode inode) {
  inode.links = 1;
  inode.parent = {};
  inode.data_bytes = inode.counted_bytes = 0;
  inode.attribute_list_bytes = 0;
  inode.spilled = false;
  inode.extents.clear();
  return inode;
}

uint64_t DigestChange(catalog::TreeDiff& diff, const catalog::InodeDifference& inode) {
  using Value = catalog::TreeDiff::Value;
  uint64_t sum = SumOfInode(diff.after().tree(), inode.after, inode.extents) -
                 SumOfInode(diff.before().tree(), inode.before, inode.extents);
  diff.ForEachAttribute(inode, [&](std::string_view name, Value before, Value after) {
    if (before) sum -= HashOf(Term::kAttribute, inode.id, 0, name, *before);
    if (after) sum += HashOf(Term::kAttribute, inode.id, 0, name, *after);
  });
  diff.ForEachName(inode, [&](const std::optional<catalog::Child>& before,
                              const std::optional<catalog::Child>& after) {
    if (before) sum -= HashOf(Term::kName, inode.id, catalog::Serial(before->inode), before->name);
    if (after) sum += HashOf(Term::kName, inode.id, catalog::Serial(after->inode), after->name);
  });
  return sum;
}

uint64_t DigestChange(catalog::TableStore& store, const catalog::Runs& before,
                      const catalog::Runs& after) {
  const catalog::Stack older(store, before);
  const catalog::Stack newer(store, after);
  catalog::TreeDiff diff(older, newer);
  uint64_t sum = 0;
  diff.ForEachInode([&](const catalog::InodeDifference& inode) {
    store.context().CheckCancelled();
    sum += DigestChange(diff, inode);
  });
  return sum;
}

}  // namespace weft::replica
