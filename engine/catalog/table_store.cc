#include "catalog/table_store.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/calls.h"
#include "io/path.h"

namespace weft::catalog {
namespace {

constexpr size_t kCacheBytes = size_t{8} << 20;

// A copy that takes longer than this is asked last from then on.
constexpr io::Duration kSlowPageRead = std::chrono::milliseconds(100);

// At each position, the byte that most copies have.
base::Bytes Vote(const std::vector<base::Bytes>& copies) {
  base::Bytes result(copies.front().size());
  std::vector<uint8_t> column(copies.size());
  for (size_t i = 0; i < result.size(); ++i) {
    std::ranges::transform(copies, column.begin(),
                           [&](const base::Bytes& copy) { return copy[i]; });
    result[i] = std::ranges::max(column, {},
                                 [&](uint8_t byte) { return std::ranges::count(column, byte); });
  }
  return result;
}

}  // namespace

Error Inconsistent(std::string_view what) {
  return {ErrorCode::kMalformed, fmt::format("the catalog is inconsistent: {}", what)};
}

void TableStore::SetDirectories(std::vector<std::string> directories) {
  directories_ = std::move(directories);
  files_.clear();
}

io::Result<base::Bytes> TableStore::ReadCopy(const std::string& path, ByteRange place) {
  auto file = files_.find(path);
  if (file == files_.end()) file = files_.emplace(path, context_.files().Open(path, {})).first;
  const auto opened = file->second;
  if (opened.ok()) return io::ReadAt(context_.files(), opened.value, place.offset, place.length);
  if (!opened.status.absent()) files_.erase(file);
  return {opened.status};
}

TableStore::Fetched TableStore::Fetch(TableId table, ByteRange place, Decoder decoder) {
  constexpr size_t kMaxVoters = 15;
  const std::string name = TableFileName(table);
  const auto decode = [&](const base::Bytes& bytes, const std::string& subject) {
    std::optional<Page> page = decoder(bytes, subject);
    return page && page->table == table && page->offset == place.offset ? page : std::nullopt;
  };
  std::vector<base::Bytes> bad_copies;
  for (auto directory = directories_.begin(); directory != directories_.end(); ++directory) {
    const std::string path = io::Join(*directory, name);
    const io::Duration start = context_.files().Now();
    auto copy = ReadCopy(path, place);
    if (auto page = decode(copy.value, path)) {
      const bool slow = context_.files().Now() - start > kSlowPageRead;
      if (slow) std::rotate(directory, directory + 1, directories_.end());
      return {std::move(*page), std::move(copy.value)};
    }
    if (copy.status.absent()) continue;
    context_.WarnOnce(
        path, fmt::format("{}: {} at offset {}; `weft scrub` repairs it", path,
                          copy.ok() ? "wrong checksum" : copy.status.Message(), place.offset));
    if (copy.value.size() == place.length && bad_copies.size() < kMaxVoters) {
      bad_copies.push_back(std::move(copy.value));
    }
  }
  if (!bad_copies.empty()) {
    base::Bytes voted = Vote(bad_copies);
    if (auto page = decode(voted, name)) return {std::move(*page), std::move(voted)};
  }
  throw Error(ErrorCode::kDataLoss,
              fmt::format("no disk here has a good copy of the catalog's {} at offset {}; bring "
                          "back any missing disk",
                          name, place.offset));
}

std::shared_ptr<const Page> TableStore::Load(TableId table, ByteRange place) {
  const std::pair key(table, place.offset);
  if (const auto cached = cache_.find(key); cached != cache_.end()) return cached->second;
  auto page = std::make_shared<const Page>(Fetch(table, place, DecodePage).page);
  if (cached_bytes_ > kCacheBytes) {
    cache_.clear();
    cached_bytes_ = 0;
  }
  cached_bytes_ += place.length;
  for (const Item& item : page->items) cached_bytes_ += sizeof(Item) + item.key.size();
  return cache_[key] = std::move(page);
}

void TableStore::ForEachPage(const TableRef& table,
                             const std::function<void(uint64_t, base::ByteView)>& visit) {
  uint64_t offset = 0;
  const std::function<void(ByteRange, int)> descend = [&](ByteRange place, int above) {
    const Fetched fetched = Fetch(table.id, place, above == 1 ? DecodePageHeader : DecodePage);
    const Page& page = fetched.page;
    if (page.level >= above) throw Inconsistent("a page is at the wrong level");
    for (size_t i = 0; page.level != 0 && i < page.items.size(); ++i) {
      descend(*DecodeChild(page.items[i]), page.level);
    }
    if (place.offset != offset) throw Inconsistent("a table's pages are out of order");
    context_.CheckCancelled();
    visit(offset, fetched.bytes);
    offset = place.end();
  };
  descend(table.top, UINT8_MAX);
}

}  // namespace weft::catalog
