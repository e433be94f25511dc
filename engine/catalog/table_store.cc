#include "catalog/table_store.h"

#include <fmt/format.h>

#include <algorithm>

#include "io/calls.h"
#include "io/disk_watch.h"
#include "io/path.h"

namespace weft::catalog {
namespace {

constexpr size_t kMaxOpenTables = 64;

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

void WarnOfCopy(Context& context, const std::string& disk, const std::string& path,
                io::Status status, uint64_t offset) {
  if (status.unanswered()) {
    context.WarnOnce("slow " + disk, disk + " is slow; reading around it");
  } else if (status.denied()) {
    context.WarnOnce("denied " + disk, path + ": " + status.Message());
  } else {
    context.WarnOnce(path, fmt::format("{}: {} at offset {}; `weft scrub` repairs it", path,
                                       status.ok() ? "wrong checksum" : status.Message(), offset));
  }
}

}  // namespace

Error Inconsistent(std::string_view what) {
  return {ErrorCode::kMalformed, fmt::format("the catalog is inconsistent: {}", what)};
}

TableStore::TableStore(Context& context, std::shared_ptr<PageCache> cache)
    : context_(context),
      cache_(cache ? std::move(cache) : std::make_shared<PageCache>(context.limits().cache_bytes)) {
}

void TableStore::SetDisks(std::vector<std::string> paths) {
  disks_ = std::move(paths);
  files_.clear();
}

io::Result<base::Bytes> TableStore::ReadCopy(const std::string& path, ByteRange place) {
  auto file = files_.find(path);
  if (file == files_.end()) {
    if (files_.size() >= kMaxOpenTables) files_.clear();
    auto [status, opened] = context_.files().Open(path, {});
    if (!status.ok() && !status.absent()) return {status};
    file = files_.emplace(path, io::Result<TableFile>{status, TableFile(std::move(opened))}).first;
  }
  auto& [status, table] = file->second;
  return status.ok() ? table.Read(context_.files(), place) : io::Result<base::Bytes>{status};
}

TableStore::Fetched TableStore::Fetch(const TableRef& table, ByteRange place, Decoder decoder) {
  constexpr size_t kMaxVoters = 15;
  const std::string name = table.Path();
  const auto decode = [&](const base::Bytes& bytes, const std::string& subject) {
    std::optional<Page> page = decoder(bytes, subject);
    return page && page->table == table.id && page->offset == place.offset ? page : std::nullopt;
  };
  std::vector<base::Bytes> bad_copies;
  std::optional<Fetched> fetched;
  std::string denial;
  io::WithRisingPatience(context_.files(), [&] {
    bool late = false;
    bad_copies.clear();
    for (auto disk = disks_.begin(); disk != disks_.end(); ++disk) {
      const std::string path = io::Join(*disk, name);
      const io::Duration start = context_.files().Now();
      auto copy = ReadCopy(path, place);
      if (auto page = decode(copy.value, path)) {
        const bool slow = context_.files().Now() - start > kSlowPageRead;
        if (slow) std::rotate(disk, disk + 1, disks_.end());
        if (late && !slow) std::rotate(disks_.begin(), disk, disks_.end());
        fetched = {std::move(*page), std::move(copy.value)};
        return true;
      }
      if (const auto file = files_.find(path); file != files_.end()) file->second.value.Distrust();
      late = late || copy.status.code == io::kLate;
      if (copy.status.denied()) denial = path + ": " + copy.status.Message();
      if (!copy.status.absent()) WarnOfCopy(context_, *disk, path, copy.status, place.offset);
      if (copy.value.size() == place.length && bad_copies.size() < kMaxVoters) {
        bad_copies.push_back(std::move(copy.value));
      }
    }
    return !late;
  });
  if (fetched) return std::move(*fetched);
  if (!bad_copies.empty()) {
    base::Bytes voted = Vote(bad_copies);
    if (auto page = decode(voted, name)) return {std::move(*page), std::move(voted)};
  }
  if (!denial.empty()) throw Error(ErrorCode::kIo, denial);
  throw Error(ErrorCode::kDataLoss,
              fmt::format("no disk here has a good copy of the catalog's {} at offset {}; bring "
                          "back any missing disk",
                          name, place.offset));
}

std::shared_ptr<const Page> TableStore::Load(const TableRef& table, ByteRange place) {
  if (auto page = cache_->Find(table.id, place.offset)) return page;
  auto page = std::make_shared<const Page>(Fetch(table, place, DecodePage).page);
  cache_->Add(page, place.length);
  return page;
}

void TableStore::ForEachPage(const TableRef& table,
                             const std::function<void(uint64_t, base::ByteView)>& visit) {
  uint64_t offset = 0;
  const std::function<void(ByteRange, int)> descend = [&](ByteRange place, int above) {
    const Fetched fetched = Fetch(table, place, above == 1 ? DecodePageHeader : DecodePage);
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
