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

LostPage::LostPage(const TableRef& table, uint64_t offset)
    : Error(ErrorCode::kDataLoss,
            fmt::format("no disk here has a good copy of the catalog's {} at offset {}; bring back "
                        "any missing disk, or give up that page with `weft scrub --mend-catalog`",
                        table.Path(), offset)),
      table_(table.id) {}

Error Inconsistent(std::string_view what) {
  return {ErrorCode::kMalformed, fmt::format("the catalog is inconsistent: {}", what)};
}

TableStore::TableStore(Context& context, std::shared_ptr<PageCache> cache)
    : context_(context),
      cache_(cache ? std::move(cache) : std::make_shared<PageCache>(context.limits().cache_bytes)) {
}

void TableStore::SetDisks(std::vector<std::string> paths, bool has_every_member) {
  disks_ = std::move(paths);
  has_every_member_ = has_every_member;
  lost_.clear();
  files_.clear();
}

const seal::MasterKey& TableStore::RequireKey() const {
  if (!key_) throw seal::KeyIsNeeded();
  return *key_;
}

TableOutput TableStore::ForTree(TableOutput output) const {
  if (is_encrypted_)
    output.seal = [this](const Page& page) {
      return EncodeSealed(page, RequireKey(), context_.files());
    };
  return output;
}

// Without the key, it is not known which tables have to be sealed.
bool TableStore::Belongs(const Page& page, const TableRef& table, uint64_t offset) const {
  return page.table == table.id && page.offset == offset &&
         (page.sealed == table.sealed || is_locked());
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

// For a page whose length is not known.
std::optional<TableStore::Fetched> TableStore::FetchAt(const TableRef& table, uint64_t offset) {
  for (const std::string& disk : disks_) {
    const std::string path = io::Join(disk, table.Path());
    const uint64_t length =
        base::RecordBytes(kPageRecord, ReadCopy(path, {offset, base::kRecordPrefixBytes}).value);
    if (length == 0 || length > kMaxPageBytes) continue;
    base::Bytes bytes = ReadCopy(path, {offset, length}).value;
    std::optional<Page> page = DecodePage(bytes, path, key());
    if (page && Belongs(*page, table, offset)) {
      return Fetched{std::move(*page), std::move(bytes)};
    }
  }
  return std::nullopt;
}

// An upper page comes right after the last of its children, which are all the pages of that level
// that have no parent yet. Gives no bytes if a page before it is bad too.
base::Bytes TableStore::RemakeUpperPage(const TableRef& table, uint64_t offset) {
  std::map<int, std::vector<Item>> unclaimed;
  int level = -1;
  for (uint64_t next = 0; next < offset;) {
    context_.CheckCancelled();
    const std::optional<Fetched> fetched = FetchAt(table, next);
    if (!fetched || (fetched->page.sealed && is_locked())) return {};
    level = fetched->page.level;
    unclaimed.erase(level - 1);
    unclaimed[level].push_back(
        {fetched->page.items.back().key, EncodeChild({next, fetched->bytes.size()})});
    next += fetched->bytes.size();
  }
  if (level < 0) return {};
  const Page page{table.id, offset, static_cast<uint8_t>(level + 1), std::move(unclaimed[level])};
  return table.sealed ? EncodeSealed(page, RequireKey(), context_.files()) : Encode(page);
}

bool TableStore::IsEveryDiskHere() {
  return has_every_member_ && std::ranges::all_of(disks_, [&](const std::string& disk) {
           return context_.files().Stat(io::Join(disk, kTableDirectory), io::Links::kFollow).ok();
         });
}

TableStore::Fetched TableStore::Fetch(const TableRef& table, ByteRange place, Decoder decoder,
                                      bool is_leaf) {
  constexpr size_t kMaxVoters = 15;
  if (lost_.contains({table.id, place.offset})) throw LostPage(table, place.offset);
  const std::string name = table.Path();
  const auto decode = [&](const base::Bytes& bytes, const std::string& subject) {
    std::optional<Page> page = decoder(bytes, subject, key());
    return page && Belongs(*page, table, place.offset) ? page : std::nullopt;
  };
  std::vector<base::Bytes> bad_copies;
  std::optional<Fetched> fetched;
  std::string denial;
  size_t failed_reads = 0;
  io::WithRisingPatience(context_.files(), [&] {
    bool late = false;
    bad_copies.clear();
    failed_reads = 0;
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
      failed_reads += copy.status.ok() || copy.status.absent() ? 0U : 1U;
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
  if (bad_copies.size() > std::max<size_t>(failed_reads, 1) ||
      (failed_reads == 0 && IsEveryDiskHere())) {
    base::Bytes remade = is_leaf ? base::Bytes() : RemakeUpperPage(table, place.offset);
    auto page = remade.size() == place.length ? decode(remade, name) : std::nullopt;
    if (page) return {std::move(*page), std::move(remade)};
    lost_.emplace(table.id, place.offset);
    throw LostPage(table, place.offset);
  }
  throw Error(ErrorCode::kDataLoss,
              fmt::format("no disk here has a good copy of the catalog's {} at offset {}; bring "
                          "back any missing disk",
                          name, place.offset));
}

std::shared_ptr<const Page> TableStore::Load(const TableRef& table, ByteRange place, bool is_leaf) {
  if (auto page = cache_->Find(table.id, place.offset); page && page->sealed == table.sealed)
    return page;
  auto page = std::make_shared<const Page>(Fetch(table, place, DecodePage, is_leaf).page);
  if (page->sealed) RequireKey();
  cache_->Add(page, place.length);
  return page;
}

void TableStore::ForEachPage(const TableRef& table,
                             const std::function<void(uint64_t, base::ByteView)>& visit,
                             const std::function<void(ByteRange)>& on_gap) {
  uint64_t offset = 0;
  const std::function<void(ByteRange, int)> descend = [&](ByteRange place, int above) {
    std::optional<Fetched> fetched;
    try {
      fetched = Fetch(table, place, above == 1 ? DecodePageHeader : DecodePage, above == 1);
    } catch (const LostPage&) {
      if (place.offset < offset) throw Inconsistent("a table's pages are out of order");
      on_gap({offset, place.end() - offset});
      offset = place.end();
      return;
    }
    const Page& page = fetched->page;
    if (page.level >= above) throw Inconsistent("a page is at the wrong level");
    for (size_t i = 0; page.level != 0 && i < page.items.size(); ++i) {
      descend(*DecodeChild(page.items[i]), page.level);
    }
    if (place.offset != offset) throw Inconsistent("a table's pages are out of order");
    context_.CheckCancelled();
    visit(offset, fetched->bytes);
    offset = place.end();
  };
  descend(table.top, UINT8_MAX);
}

base::Bytes TableStore::ReadUnchecked(const TableRef& table, ByteRange range) {
  for (const std::string& disk : disks_) {
    base::Bytes bytes = ReadCopy(io::Join(disk, table.Path()), range).value;
    if (bytes.size() == range.length) return bytes;
  }
  return base::Bytes(range.length);
}

}  // namespace weft::catalog
