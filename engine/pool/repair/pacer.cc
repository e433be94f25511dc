#include "pool/repair/pacer.h"

#include <algorithm>

namespace weft::pool {
namespace {

// A longer limit is as good as none, and would overflow the clock.
constexpr std::chrono::duration<double> kLongestTimeLimit = std::chrono::hours(1'000'000);

}  // namespace

void CheckTimeLimit(TimeLimit limit) {
  if (!limit || limit->count() > 0) return;
  throw Error(ErrorCode::kInvalidArgument, "a time limit must be above zero");
}

Pacer::Pacer(PoolWriter& writer, TimeLimit time_limit)
    : writer_(writer), context_(writer.context()), step_started_(context_.files().Now()) {
  if (time_limit) {
    deadline_ = step_started_ +
                std::chrono::duration_cast<io::Duration>(std::min(*time_limit, kLongestTimeLimit));
  }
  context_.LimitReads(deadline_);
  context_.ReadOnCredit(writer_.has_turn());
}

bool Pacer::IsOutOfTime() { return context_.files().Now() >= deadline_; }

bool Pacer::OwesSleep() { return context_.read_debt() > context_.limits().turn / 2; }

bool Pacer::IsStepOver() {
  if (writer_.ShouldYield() || IsOutOfTime()) return true;
  if (writer_.has_turn()) return OwesSleep();
  return context_.files().Now() - step_started_ >= context_.limits().turn;
}

void Pacer::Pause() {
  if (writer_.has_turn()) {
    if (!writer_.ShouldYield() && !OwesSleep()) return;
    writer_.Commit();
    LeaveTurn();
    writer_.Unpin();
    context_.Sleep(context_.read_debt());
    TakeTurn();
  } else if (context_.files().Now() - step_started_ >= context_.limits().turn) {
    if (!writer_.IsCurrent()) writer_.Refresh();
    step_started_ = context_.files().Now();
  }
}

void Pacer::Aside(const std::function<void()>& work) {
  if (!writer_.has_turn()) return work();
  LeaveTurn();
  work();
  TakeTurn();
}

void Pacer::TakeTurn() {
  writer_.BeginTurn();
  // A disk that failed is not tried again at every turn, unless another writer has had better luck.
  const bool overtaken = writer_.root().commit != left_at_;
  for (Disk& disk : writer_.disks()) {
    const auto failure = disk.present ? failures_.find(disk.label->disk) : failures_.end();
    if (failure == failures_.end() || (overtaken && disk.standing == catalog::Standing::kCurrent))
      continue;
    disk.write_failure = failure->second;
    disk.detail = failure->second.Message();
  }
  context_.ReadOnCredit(true);
  writer_.Prepare();
}

void Pacer::LeaveTurn() {
  writer_.EndTurn();
  left_at_ = writer_.root().commit;
  failures_.clear();
  for (const Disk& disk : writer_.disks()) {
    if (disk.present && !disk.write_failure.ok() && !disk.write_failure.full()) {
      failures_[disk.label->disk] = disk.write_failure;
    }
  }
  context_.ReadOnCredit(false);
  step_started_ = context_.files().Now();
}

}  // namespace weft::pool
