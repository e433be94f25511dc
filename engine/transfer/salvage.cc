#include "transfer/salvage.h"

#include "catalog/name.h"
#include "catalog/paths.h"
#include "catalog/tree_mend.h"

namespace weft::transfer {
namespace {

void ReadRecords(pool::OpenPool& pool, catalog::Tree& tree, const catalog::Inode& inode) {
  pool.context().CheckCancelled();
  tree.Attributes(inode);
  tree.ForEachExtent(inode, catalog::kWholeFile, [&](const catalog::FileExtent& extent) {
    pool.segments().Find(pool.segments().Locate(extent.stored).segment);
    return true;
  });
}

// What only a mended tree has may be anywhere in the whole one.
bool MeetsLostPage(pool::OpenPool& pool, catalog::Tree& tree, std::string_view name) try {
  auto top = catalog::FindByName(tree, name);
  if (!top && !name.starts_with(catalog::kLostAndFound)) return false;
  if (!top) top = catalog::GetByName(tree, {});
  ReadRecords(pool, tree, top->inode);
  catalog::Walker walker(tree, *top, true);
  while (const auto next = walker.Next()) ReadRecords(pool, tree, next->inode);
  return false;
} catch (const Error& error) {
  if (error.code() != ErrorCode::kDataLoss || pool.root().format() == 1) throw;
  pool.context().Warn(error.what());
  return true;
}

}  // namespace

std::vector<std::string> MendIfNeeded(pool::OpenPool& pool, const volume::ChosenTree& tree,
                                      std::string_view name) {
  const std::string top = catalog::NormalName(name);
  if (!MeetsLostPage(pool, *tree, top)) return {};
  pool.catalog().pool_stack().SkipLostPages();
  catalog::MendedTree mended = MendTree(tree.stack(), pool.segments(), pool.root().next_inode);
  if (const std::string text = mended.Describe(); !text.empty()) pool.context().Warn(text);
  std::erase_if(mended.lost_names, [&](const std::string& lost) {
    return lost != top && !catalog::IsBelow(lost, top);
  });
  if (mended.lost_names.empty()) return {top.empty() ? "/" : top};
  return std::move(mended.lost_names);
}

}  // namespace weft::transfer
