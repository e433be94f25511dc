#include "catalog/tree_mend.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/number_set.h"
#include "catalog/inode_tree.h"
#include "catalog/paths.h"
#include "io/path.h"

namespace weft::catalog {
namespace {

struct InodeKey {
  InodeId id{};
  std::optional<InodePart> part;  // None for the inode's own record.
  std::string_view rest;
};

// Nothing for the keys that come behind those of all inodes.
std::optional<InodeKey> ParseInodeKey(std::string_view key) {
  if (static_cast<uint8_t>(key.front()) > sizeof(InodeId)) return std::nullopt;
  base::ByteReader reader(base::AsBytes(key));
  InodeKey parsed{InodeId{ReadKeyNumber(reader)}};
  if (!reader.empty()) parsed.part = static_cast<InodePart>(reader.Fixed<uint8_t>());
  parsed.rest = reader.Rest();
  RequireDecoded(reader.ok());
  return parsed;
}

uint64_t NumberIn(std::string_view rest) {
  base::ByteReader reader(base::AsBytes(rest));
  return ReadKeyNumber(reader);
}

std::string NameKey(InodeId directory, std::string_view name) {
  return Key(directory, InodePart::kChild).Text(name).text();
}

class TreeMender {
 public:
  TreeMender(Stack& stack, const SegmentTable& segments, uint64_t& next_inode)
      : stack_(stack), segments_(segments), next_inode_(next_inode) {}

  MendedTree Run() {
    stack_.SkipLostPages();
    FindMixedInodes();
    ForEachInode([&](const Inode& inode) { CheckContent(inode); });
    CheckNamesAndParts();
    ForEachInode([&](const Inode& inode) { Reattach(inode); });
    DropStrayIndexes();
    Count(tree_.Get(kRootInode));
    ForEachInode([&](const Inode& inode) { Count(inode); });
    std::set<InodeId> directories;
    for (const auto& entry : lost_names_) directories.insert(entry.first);
    ForEachName(tree_, directories, [&](InodeId directory, const std::string& path) {
      for (const auto& name : lost_names_[directory])
        mended_.lost_names.push_back(io::Join(path, name));
    });
    return std::move(mended_);
  }

 private:
  using Visitor =
      std::function<void(const InodeKey&, std::string_view key, std::string_view value)>;

  void Scan(std::string_view prefix, const Visitor& visit) {
    stack_.Scan(prefix, {}, [&](std::string_view key, std::string_view value) {
      stack_.store().context().CheckCancelled();
      const std::optional<InodeKey> parsed = ParseInodeKey(key);
      if (parsed) visit(*parsed, key, value);
      return parsed.has_value();
    });
  }

  // All but the root.
  void ForEachInode(const std::function<void(const Inode&)>& visit) {
    Scan({}, [&](const InodeKey& key, std::string_view, std::string_view value) {
      if (!key.part && key.id != kRootInode) visit(Decoded(DecodeInode(key.id, value)));
    });
  }

  void Set(std::string key, std::string value) {
    if (stack_.Get(key) != value) stack_.Set(std::move(key), std::move(value));
  }
  void Put(const Inode& inode) { Set(Key(inode.id).text(), Encode(inode)); }

  // Those of which a lost page may have replaced some records and not others.
  void FindMixedInodes() {
    Cursor cursor(stack_.store(), stack_.runs(), nullptr, 0, LostPages::kSkip);
    std::pair<InodeId, bool> last;
    for (cursor.Seek({}); cursor.item() != nullptr; cursor.Next()) {
      const std::optional<InodeKey> key = ParseInodeKey(cursor.item()->key);
      if (!key) break;
      if (!key->part && cursor.item()->value && cursor.may_be_outdated()) ++mended_.older_inodes;
      if (last == std::pair(key->id, !cursor.may_be_outdated())) mixed_.insert(key->id);
      last = {key->id, cursor.may_be_outdated()};
    }
  }

  void CheckContent(Inode file) {
    uint64_t bytes = 0;
    uint64_t end = 0;
    const auto keep = [&](const FileExtent& extent) {
      if (extent.offset < end || extent.end() > file.size ||
          !segments_.FindOrigin(extent.stored.segment) || !segments_.TryLocate(extent.stored)) {
        return false;
      }
      bytes += extent.length();
      end = extent.end();
      return true;
    };
    std::erase_if(file.extents, [&](const FileExtent& extent) { return !keep(extent); });
    Scan(Key(file.id, InodePart::kExtent).text(),
         [&](const InodeKey& parsed, std::string_view key, std::string_view value) {
           if (file.spilled && keep(Decoded(DecodeExtent(NumberIn(parsed.rest), value)))) return;
           stack_.Erase(std::string(key));
         });
    if (bytes == file.data_bytes && !(file.spilled && mixed_.contains(file.id))) return;
    spoilt_.insert(file.id);
    file.data_bytes = bytes;
    file.spilled = file.spilled && bytes != 0;
    Put(file);
  }

  // Only its owner may enter it, since nobody knows who else could.
  Inode MakeDirectory(InodeId id, InodeId parent) {
    const Inode root = tree_.Get(kRootInode);
    Inode directory{.id = id,
                    .type = EntryType::kDirectory,
                    .mode = 0700,
                    .uid = root.uid,
                    .gid = root.gid,
                    .links = 2,
                    .parent = parent};
    Put(directory);
    return directory;
  }

  // Whether the name may stay.
  bool NoteName(InodeId directory, const Child& child) {
    std::optional<Inode> inode = tree_.Find(child.inode);
    if (!inode && child.type == EntryType::kDirectory)
      inode = MakeDirectory(child.inode, directory);
    if (!inode || spoilt_.contains(child.inode)) {
      lost_names_[directory].push_back(child.name);
      return false;
    }
    const bool was_named = named_.Has(Serial(child.inode));
    if (inode->is_directory() && inode->parent != directory && headless_.erase(child.inode) != 0) {
      inode = MakeDirectory(child.inode, directory);
    }
    if (inode->links == 0 || (inode->is_directory() && (was_named || inode->parent != directory))) {
      return false;
    }
    named_.Add(Serial(child.inode));
    if (was_named) {
      parents_.try_emplace(child.inode, 1, inode->parent).first->second.push_back(directory);
    } else if (inode->parent != directory) {
      parents_[child.inode] = {directory};
    }
    return true;
  }

  void CheckNamesAndParts() {
    Scan({}, [&](const InodeKey& parsed, std::string_view key, std::string_view value) {
      if (!parsed.part) return;
      const bool has_inode = tree_.Find(parsed.id).has_value();
      if (parsed.part != InodePart::kChild) {
        if (!has_inode) stack_.Erase(std::string(key));
        return;
      }
      if (!has_inode) headless_.insert(MakeDirectory(parsed.id, {}).id);
      if (!NoteName(parsed.id, Decoded(DecodeChild(parsed.rest, value))))
        stack_.Erase(std::string(key));
    });
  }

  // Two renames, of which a lost page had one, can leave two directories inside each other.
  bool IsInsideItself(const Inode& directory) {
    std::set<InodeId> passed;
    for (InodeId above = directory.id; named_.Has(Serial(above)) && passed.insert(above).second;) {
      above = tree_.Get(above).parent;
      if (above == directory.id) return true;
    }
    return false;
  }

  InodeId LostAndFound() {
    for (int count = 1; !lost_and_found_; ++count) {
      const std::string name =
          count == 1 ? std::string(kLostAndFound) : fmt::format("{}-{}", kLostAndFound, count);
      if (tree_.LookUp(kRootInode, name)) continue;
      lost_and_found_ = MakeDirectory(InodeId{next_inode_++}, kRootInode).id;
      named_.Add(Serial(*lost_and_found_));
      stack_.Set(NameKey(kRootInode, name),
                 Encode(Child{{}, *lost_and_found_, EntryType::kDirectory}));
    }
    return *lost_and_found_;
  }

  void Reattach(Inode inode) {
    if (inode.links == 0) return;
    if (named_.Has(Serial(inode.id))) {
      if (!inode.is_directory() || !IsInsideItself(inode)) return;
      tree_.List(inode.parent, {}, [&](const Child& child) {
        if (child.inode == inode.id) stack_.Erase(NameKey(inode.parent, child.name));
        return true;
      });
    }
    inode.parent = LostAndFound();
    stack_.Set(NameKey(inode.parent, fmt::format("#{}", Serial(inode.id))),
               Encode(Child{{}, inode.id, inode.type}));
    Put(inode);
    ++mended_.found_inodes;
  }

  // Count adds those that are missing.
  void DropStrayIndexes() {
    stack_.Scan(
        Key(KeyKind::kOccupant).text(), {}, [&](std::string_view key, std::string_view value) {
          base::ByteReader reader(base::AsBytes(key.substr(1)));
          const SegmentId origin{ReadKeyId(reader)};
          const Occupant occupant = Decoded(DecodeOccupant(InodeId{ReadKeyNumber(reader)}, value));
          bool is_stray = true;
          if (const std::optional<Inode> file = tree_.Find(occupant.inode)) {
            tree_.ForEachExtent(*file, occupant.span, [&](const FileExtent& extent) {
              return is_stray = extent.stored.segment != origin;
            });
          }
          if (is_stray) stack_.Erase(std::string(key));
          return true;
        });
    tree_.ForEachOrphan([&](const Orphan& orphan) {
      const std::optional<Inode> inode = tree_.Find(orphan.inode);
      if (!inode || inode->links != 0 || spoilt_.contains(orphan.inode)) {
        stack_.Erase(Key(KeyKind::kOrphan).Number(orphan.inode).text());
      }
      return true;
    });
  }

  void CountLinks(Inode& inode) {
    if (inode.is_directory()) {
      uint32_t links = 2;
      tree_.List(inode.id, {}, [&](const Child& child) {
        links += child.type == EntryType::kDirectory ? 1U : 0U;
        mended_.files += child.type == EntryType::kDirectory ? 0U : 1U;
        return true;
      });
      if (inode.links != 0) inode.links = links;
      return;
    }
    std::map<InodeId, uint64_t> other_names;
    if (const auto parents = parents_.find(inode.id); parents != parents_.end()) {
      if (std::ranges::count(parents->second, inode.parent) == 0)
        inode.parent = parents->second.front();
      inode.links = static_cast<uint32_t>(parents->second.size());
      for (const InodeId parent : parents->second) ++other_names[parent];
      if (--other_names[inode.parent] == 0) other_names.erase(inode.parent);
    } else if (inode.links != 0) {
      inode.links = 1;
    }
    const Key prefix(inode.id, InodePart::kParent);
    Scan(prefix.text(), [&](const InodeKey& parsed, std::string_view key, std::string_view) {
      if (!other_names.contains(InodeId{NumberIn(parsed.rest)})) stack_.Erase(std::string(key));
    });
    for (const auto& [parent, names] : other_names) {
      base::ByteWriter count;
      count.Varint(names);
      Set(Key(prefix).Number(parent).text(), TextOf(count));
    }
  }

  void CountExtents(const Inode& file) {
    std::map<SegmentId, Occupant> occupants;
    tree_.ForEachExtent(file, kWholeFile, [&](const FileExtent& extent) {
      AddToOccupants(file.id, extent, occupants);
      return true;
    });
    for (const auto& [origin, occupant] : occupants) {
      mended_.live_bytes[origin] += occupant.bytes;
      const std::string key = OccupantKey(origin, file.id);
      const auto stored = DecodeOccupant(file.id, stack_.Get(key).value_or(""));
      if (!stored || stored->bytes != occupant.bytes ||
          stored->span.offset > occupant.span.offset || stored->span.end() < occupant.span.end()) {
        stack_.Set(key, Encode(occupant));
      }
    }
  }

  void Count(Inode inode) {
    const Inode before = inode;
    CountLinks(inode);
    CountExtents(inode);
    inode.attribute_list_bytes = 0;
    Scan(Key(inode.id, InodePart::kAttribute).text(),
         [&](const InodeKey& parsed, std::string_view key, std::string_view) {
           const size_t bytes = inode.attribute_list_bytes + parsed.rest.size() + 1;
           if (bytes > kMaxAttributeListBytes) return stack_.Erase(std::string(key));
           inode.attribute_list_bytes = static_cast<uint32_t>(bytes);
         });
    if (inode != before) Put(inode);
    if (inode.links != 0) {
      mended_.stored_bytes += inode.type == EntryType::kFile ? inode.size : 0;
      return;
    }
    ++mended_.orphans;
    if (tree_.FindOrphan(inode.id)) return;
    stack_.Set(Key(KeyKind::kOrphan).Number(inode.id).text(), Encode(Orphan{inode.id}));
  }

  Stack& stack_;
  InodeTree tree_{stack_};
  const SegmentTable& segments_;
  uint64_t& next_inode_;
  MendedTree mended_;
  std::set<InodeId> mixed_;
  std::set<InodeId> spoilt_;  // Files whose bytes are not surely those of one version.
  std::set<InodeId>
      headless_;  // Directories that were made for their names, before any name led to them.
  base::NumberSet named_;
  std::map<InodeId, std::vector<InodeId>>
      parents_;  // Once for each name, unless the only one is in `parent`.
  std::map<InodeId, std::vector<std::string>> lost_names_;
  std::optional<InodeId> lost_and_found_;
};

}  // namespace

std::string MendedTree::Describe() const {
  std::string text;
  if (found_inodes != 0) {
    text = fmt::format("{} files or directories lack a name or some bytes, and are in {}",
                       found_inodes, kLostAndFound);
  }
  if (older_inodes == 0) return text;
  return fmt::format(
      "{}{}a lost page may have changed or removed some of {} files and directories, which are as "
      "they were before it",
      text, text.empty() ? "" : "; ", older_inodes);
}

MendedTree MendTree(Stack& stack, const SegmentTable& segments, uint64_t& next_inode) {
  return TreeMender(stack, segments, next_inode).Run();
}

}  // namespace weft::catalog
