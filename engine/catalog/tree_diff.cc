#include "catalog/tree_diff.h"

#include <algorithm>
#include <string>
#include <vector>

#include "catalog/cursor.h"

namespace weft::catalog {
namespace {

// Hands out a file's extents to one who asks at rising offsets.
class ExtentQueue {
 public:
  ExtentQueue(Tree& tree, const std::optional<Inode>& file)
      : tree_(tree), file_(file), has_all_(!file) {}

  // The first that ends behind the offset, or null. It lasts until the next call.
  const FileExtent* From(uint64_t offset) {
    constexpr size_t kExtentsAtOnce = 1024;
    while (next_ < extents_.size() && extents_[next_].end() <= offset) ++next_;
    if (next_ == extents_.size() && !has_all_) {
      extents_.clear();
      next_ = 0;
      tree_.ForEachExtent(*file_, {offset, UINT64_MAX - offset}, [&](const FileExtent& extent) {
        extents_.push_back(extent);
        return extents_.size() < kExtentsAtOnce;
      });
      has_all_ = extents_.size() < kExtentsAtOnce;
    }
    return next_ < extents_.size() ? &extents_[next_] : nullptr;
  }

 private:
  Tree& tree_;
  const std::optional<Inode>& file_;
  bool has_all_;
  std::vector<FileExtent> extents_;
  size_t next_ = 0;
};

}  // namespace

NamedTree::NamedTree(const Stack& stack) : stack_(stack) {
  std::vector<InodeId> unlisted;
  tree_.ForEachOrphan([&](const Orphan& orphan) {
    unlisted.push_back(orphan.inode);
    return true;
  });
  while (!unlisted.empty()) {
    const InodeId directory = unlisted.back();
    unlisted.pop_back();
    tree_.List(directory, {}, [&](const Child& child) {
      const bool is_new = !buried_.Has(Serial(child.inode));
      if (is_new && child.type == EntryType::kDirectory) unlisted.push_back(child.inode);
      buried_.Add(Serial(child.inode));
      return true;
    });
  }
}

std::optional<Inode> NamedTree::Find(InodeId id) {
  std::optional<Inode> inode = tree_.Find(id);
  if (!inode || inode->links == 0) return std::nullopt;
  if (!buried_.Has(Serial(id))) return inode;
  const auto is_named = [&](InodeId directory) {
    return !buried_.Has(Serial(directory)) && tree_.Get(directory).links != 0;
  };
  return std::ranges::any_of(tree_.Parents(*inode), is_named) ? inode : std::nullopt;
}

TreeDiff::TreeDiff(const Stack& before, const Stack& after)
    : before_(before),
      after_(after),
      common_runs_(static_cast<size_t>(std::ranges::mismatch(before.runs(), after.runs()).in1 -
                                       before.runs().begin())) {}

void TreeDiff::ForEachKey(std::string_view from, std::string_view end, uint64_t serial,
                          const KeyVisitor& visit) {
  TableStore& store = after_.stack().store();
  const auto common = std::span(after_.stack().runs()).first(common_runs_);
  const auto own_part = [&](const Stack& stack) {
    Cursor cursor(store, std::span(stack.runs()).subspan(common_runs_), &stack.uncommitted(),
                  serial);
    cursor.Seek(from);
    return cursor;
  };
  Cursor before = own_part(before_.stack());
  Cursor after = own_part(after_.stack());
  while (before.item() != nullptr || after.item() != nullptr) {
    const Item* old_item = before.item();
    const Item* new_item = after.item();
    const int order = old_item == nullptr   ? 1
                      : new_item == nullptr ? -1
                                            : old_item->key.compare(new_item->key);
    const std::string& key = (order <= 0 ? old_item : new_item)->key;
    if (key >= end) return;
    const std::optional<std::string> below =
        order == 0 ? std::nullopt : FindInRuns(store, common, key, serial);
    const std::optional<std::string>& old_value = order <= 0 ? old_item->value : below;
    const std::optional<std::string>& new_value = order >= 0 ? new_item->value : below;
    if (old_value != new_value) visit(key, old_value, new_value);
    if (order <= 0) before.Next();
    if (order >= 0) after.Next();
  }
}

// An inode can come into view, or go out of it, with no change to its own records: a directory
// above it has been given a name, or has lost it.
void TreeDiff::ForEachInode(const std::function<void(const InodeDifference&)>& visit) {
  const auto next_buried = [&](uint64_t from) {
    return std::min(before_.buried().From(from).value_or(UINT64_MAX),
                    after_.buried().From(from).value_or(UINT64_MAX));
  };
  const auto finish = [&](InodeDifference inode) {
    inode.before = before_.Find(inode.id);
    inode.after = after_.Find(inode.id);
    const std::optional<Inode>& one = inode.after ? inode.after : inode.before;
    if (!one) return;
    if (inode.before && inode.after) {
      RequireDecoded(inode.before->type == inode.after->type);
      inode.extents = inode.extents || inode.before->extents != inode.after->extents;
    } else {
      inode.attributes = one->attribute_list_bytes != 0;
      inode.names = one->is_directory();
      inode.extents = one->data_bytes != 0;
    }
    visit(inode);
  };
  uint64_t buried = next_buried(0);
  std::optional<InodeDifference> current;
  const auto move_to = [&](uint64_t number) {
    if (current) finish(*current);
    for (; buried <= number && buried != UINT64_MAX; buried = next_buried(buried + 1)) {
      if (buried != number) finish({InodeId{buried}});
    }
    current = {InodeId{number}};
  };
  ForEachKey("\x01", "\x09", 0, [&](std::string_view key, Value, Value) {
    base::ByteReader reader(base::AsBytes(key));
    const uint64_t number = ReadKeyNumber(reader);
    RequireDecoded(reader.ok() && number <= kMaxCount);
    if (!current || current->id != InodeId{number}) move_to(number);
    if (reader.empty()) return;
    const InodePart part{static_cast<char>(reader.Fixed<uint8_t>())};
    if (part == InodePart::kAttribute) current->attributes = true;
    if (part == InodePart::kChild) current->names = true;
    if (part == InodePart::kExtent) current->extents = true;
  });
  move_to(UINT64_MAX);
}

// The visitor gets what follows the part in each key.
void TreeDiff::ForEachPart(const InodeDifference& inode, InodePart part, const KeyVisitor& visit) {
  const std::string prefix = Key(inode.id, part).text();
  if (inode.before && inode.after) {
    std::string end = prefix;
    ++end.back();
    return ForEachKey(prefix, end, Serial(inode.id),
                      [&](std::string_view key, Value before, Value after) {
                        visit(key.substr(prefix.size()), before, after);
                      });
  }
  const auto take = [&](std::string_view key, Value value) {
    visit(key.substr(prefix.size()), inode.before ? value : Value(), inode.after ? value : Value());
    return true;
  };
  (inode.before ? before_ : after_).stack().Scan(prefix, {}, take, Serial(inode.id));
}

void TreeDiff::ForEachAttribute(const InodeDifference& inode, const KeyVisitor& visit) {
  if (inode.attributes) ForEachPart(inode, InodePart::kAttribute, visit);
}

void TreeDiff::ForEachName(
    const InodeDifference& directory,
    const std::function<void(const std::optional<Child>&, const std::optional<Child>&)>& visit) {
  if (!directory.names) return;
  ForEachPart(directory, InodePart::kChild, [&](std::string_view name, Value before, Value after) {
    const auto decode = [&](Value value) {
      return value ? std::optional(Decoded(DecodeChild(name, *value))) : std::nullopt;
    };
    visit(decode(before), decode(after));
  });
}

// Segments never change, so the same place in one means the same bytes.
void TreeDiff::ForEachRange(const InodeDifference& file, const std::function<void(ByteRange)>& hole,
                            const std::function<void(const FileExtent&)>& data) {
  if (!file.extents || !file.after) return;
  ExtentQueue old_extents(before_.tree(), file.before);
  uint64_t done = 0;
  const auto hole_until = [&](uint64_t end) {
    const FileExtent* old = done < end ? old_extents.From(done) : nullptr;
    if (old != nullptr && old->offset < end) hole({done, end - done});
    done = end;
  };
  after_.tree().ForEachExtent(*file.after, kWholeFile, [&](const FileExtent& extent) {
    hole_until(extent.offset);
    uint64_t start = done;  // From here on, the bytes are new.
    while (done < extent.end()) {
      const FileExtent* old = old_extents.From(done);
      if (old == nullptr || old->offset >= extent.end()) break;
      const FileExtent shared = old->Within({done, extent.end() - done});
      done = shared.end();
      if (shared != extent.Within({shared.offset, shared.length()})) continue;
      if (start < shared.offset) data(extent.Within({start, shared.offset - start}));
      start = done;
    }
    done = extent.end();
    if (start < done) data(extent.Within({start, done - start}));
    return true;
  });
  hole_until(file.after->size);
}

}  // namespace weft::catalog
