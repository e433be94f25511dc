// Healing drains a disk that is absent, and does not retire it. If it returns, at any moment, it is
// merely behind: the shards that have not moved count again, and a sweep removes the others.
#include <fmt/format.h>

#include <algorithm>
#include <deque>

#include "pool/repair/heal_plan.h"
#include "pool/repair/operations.h"
#include "pool/repair/rebuilder.h"
#include "pool/state/absence.h"

namespace weft::pool {
namespace {

// How far down the list it looks for segments to heal beside the first.
constexpr size_t kPartnersTried = 32;
constexpr size_t kMostSideBySide = 4;

using Only = std::optional<std::vector<catalog::DiskId>>;

HealDecision DecideNow(PoolWriter& writer) {
  return DecideHealing(writer.root(), writer.survey(), writer.files().WallTime().seconds, 0);
}

class Healer {
 public:
  Healer(Repairer& repairer, const Only& only)
      : repairer_(repairer), writer_(repairer.writer()), only_(only) {}

  // Where room is short, every segment gets one parity before any gets a second.
  void Run() {
    const uint32_t m = writer_.root().geometry.m;
    for (goal_ = CountUnplaceable().first == 0 ? kMaxShards : 1; goal_ < m; ++goal_) RaiseToGoal();
    goal_ = kMaxShards;
    RaiseToGoal();
  }

  // Says what is left.
  void Conclude() {
    uint64_t& unhealed_bytes = repairer_.report().unhealed_bytes;
    for (const catalog::Member& member : writer_.root().members) {
      if (IsHealed(member.number)) unhealed_bytes += member.used_bytes;
    }
    if (unhealed_bytes == 0) return;
    writer_.context().Warn(repairer_.report().unhealed_cause = ExplainRest(unhealed_bytes));
  }

 private:
  std::string ExplainRest(uint64_t unhealed_bytes) {
    const HealVerdict verdict = DecideNow(writer_).verdict;
    if (verdict != HealVerdict::kHeal) return Explain(verdict, writer_.root(), writer_.survey());
    const auto [unplaceable_bytes, has_enough_disks] = CountUnplaceable();
    const std::string_view cause =
        unplaceable_bytes == 0 ? "could not be reconstructed or written; see `weft status`"
        : has_enough_disks
            ? "lack room on the other disks; free that much, or use `weft add-disk`"
            : "have no other disk to go to; use `weft rebuild --replace` or `weft add-disk`";
    return fmt::format("{} of the absent disks' shards {}",
                       DescribeLack(unplaceable_bytes == 0 ? unhealed_bytes : unplaceable_bytes),
                       cause);
  }

  bool IsHealed(DiskNumber disk) {
    return IsOut(writer_.DiskOf(disk)) &&
           (!only_ || std::ranges::count(*only_, writer_.root().Find(disk)->id) != 0);
  }

  // Nothing if no shard of it has to move for the goal.
  std::optional<Patient> Examine(SegmentRecord record) {
    Patient patient{std::move(record)};
    for (ShardIndex shard = 0; shard < patient.record.shards.size(); ++shard) {
      const catalog::ShardPlace& place = patient.record.shards[shard];
      const Disk& disk = writer_.DiskOf(place.disk);
      if (IsHealed(place.disk)) patient.moving.push_back(shard);
      if (disk.present && !IsOut(disk) && !place.flawed) patient.sound.push_back(shard);
    }
    const size_t wanted = patient.record.layout.k + goal_;
    patient.moving.resize(
        std::min(patient.moving.size(), wanted - std::min(wanted, patient.sound.size())));
    return patient.moving.empty() ? std::nullopt : std::optional(std::move(patient));
  }

  std::optional<Patient> Examine(SegmentId id) {
    std::optional<SegmentRecord> record = writer_.segments().Find(id);
    return record ? Examine(std::move(*record)) : std::nullopt;
  }

  // The bytes of shards that would find no place, and whether only for want of room.
  std::pair<uint64_t, bool> CountUnplaceable() {
    goal_ = kMaxShards;
    SpaceMap space(writer_);
    uint64_t bytes = 0;
    bool has_enough_disks = true;
    writer_.segments().ForEach([&](const SegmentRecord& record) {
      writer_.context().CheckCancelled();
      const std::optional<Patient> patient = Examine(record);
      if (!patient) return;
      const size_t placed = PlanSideBySide({&*patient, 1}, space).value()[0].task.writes.size();
      bytes += (patient->moving.size() - placed) * record.layout.shard_bytes();
      has_enough_disks = has_enough_disks && record.shards.size() <= writer_.CountWritable();
    });
    return {bytes, has_enough_disks};
  }

  void RaiseToGoal() {
    Agenda agenda;
    repairer_.pacer().Aside([&] {
      agenda = RankSegments(writer_, [&](const SegmentRecord& record) -> std::optional<double> {
        const std::optional<Patient> patient = Examine(record);
        if (!patient) return std::nullopt;
        // Among those that are as exposed, by length, since a wave lasts as long as its longest.
        return static_cast<double>(patient->sound.size()) - record.layout.k -
               static_cast<double>(record.layout.length) / (2.0 * catalog::kMaxSegmentBytes);
      });
    });
    if (agenda.segments.empty()) return;
    writer_.context().Begin("healing", agenda.bytes);
    std::deque<SegmentId> rest(agenda.segments.begin(), agenda.segments.end());
    repairer_.RunWaves(rest, [&](SpaceMap& space) { return TakeWave(rest, space); });
    if (writer_.catalog().change_bytes() != 0) writer_.Commit();
  }

  // The first of the list, with others that are as exposed and can go beside it.
  Wave TakeWave(std::deque<SegmentId>& rest, SpaceMap& space) {
    if (DecideNow(writer_).verdict != HealVerdict::kHeal) {
      rest.clear();
      return {};
    }
    const std::optional<Patient> first = Examine(rest.front());
    rest.pop_front();
    if (!first) return {};
    std::vector<Patient> patients = {*first};
    const size_t most =
        std::min(writer_.CountWritable() / (first->record.layout.k + 1), kMostSideBySide);
    auto next = rest.begin();
    for (size_t tried = 0; tried < kPartnersTried && next != rest.end() && patients.size() < most;
         ++tried) {
      std::optional<Patient> partner = Examine(*next);
      if (partner && partner->sound.size() != first->sound.size()) break;
      if (partner) patients.push_back(std::move(*partner));
      if (SpaceMap trial = space; !partner || PlanSideBySide(patients, trial)) {
        next = rest.erase(next);
      } else {
        patients.pop_back();
        ++next;
      }
    }
    Wave wave = PlanSideBySide(patients, space).value();
    std::erase_if(wave, [](const Work& work) { return work.task.writes.empty(); });
    return wave;
  }

  Repairer& repairer_;
  PoolWriter& writer_;
  const Only& only_;
  uint32_t goal_ = kMaxShards;  // The parity that segments are raised to.
};

}  // namespace

MaintenanceReport Heal(Context& context, const std::string& pool_file, const Only& only) {
  context.SetKeyUse(KeyUse::kIfAtHand);
  return RunWriter(context, pool_file, "rebuild", [&](PoolWriter& writer) {
    writer.FailSickDisks();
    const HealVerdict verdict = DecideNow(writer).verdict;
    if (verdict == HealVerdict::kNoMajority || verdict == HealVerdict::kTooManyAbsent) {
      throw Error(ErrorCode::kUnavailable, Explain(verdict, writer.root(), writer.survey()));
    }
    writer.RequireQuorum();
    writer.Prepare();
    std::set<DiskNumber> suspects = RenewSuspects(writer);
    writer.Commit();  // It shows the disks that can be read and not written.
    Repairer repairer(writer);
    Rebuilder rebuilder(repairer, std::move(suspects));
    rebuilder.RepairListed();
    Healer healer(repairer, only);
    healer.Run();
    rebuilder.RepairUnlisted();
    FinishRebuiltDisks(writer);
    healer.Conclude();
    MaintenanceReport report = repairer.Finish();
    report.is_healed = report.unhealed_bytes == 0 &&
                       report.tolerates == static_cast<int>(writer.root().geometry.m);
    return report;
  });
}

}  // namespace weft::pool
