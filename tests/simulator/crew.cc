#include "tests/simulator/crew.h"

#include <algorithm>
#include <deque>
#include <exception>
#include <semaphore>
#include <thread>

namespace weft::simulator {
namespace {

using std::chrono::microseconds;

class Crew {
 public:
  Crew(Machine& machine, std::vector<Program>& programs,
       const std::function<bool(const Step&)>& watch)
      : machine_(machine), watch_(watch), start_(machine.now) {
    for (Program& program : programs) seats_.emplace_back(program, start_ + program.start);
  }

  void Run() {
    std::vector<std::thread> threads;
    threads.reserve(seats_.size());
    for (Seat& seat : seats_) threads.emplace_back([this, &seat] { Play(seat); });
    Hindmost()->baton.release();
    for (std::thread& thread : threads) thread.join();
    for (const Seat& seat : seats_) machine_.now = std::max(machine_.now, seat.clock);
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  struct Seat {
    Seat(Program& its_program, io::Duration start) : program(its_program), clock(start) {}

    Program& program;
    io::Duration clock;
    std::binary_semaphore baton{0};
    uint64_t steps = 0;
    bool ended = false;

    bool is_stopped() const { return steps > program.last_step; }
  };

  Seat* Hindmost() {
    Seat* hindmost = nullptr;
    for (Seat& seat : seats_) {
      if (!seat.ended && (hindmost == nullptr || seat.clock < hindmost->clock)) hindmost = &seat;
    }
    return hindmost;
  }

  void Await(Seat& seat) {
    seat.baton.acquire();
    machine_.now = seat.clock;
  }

  void OfferBaton(Seat& seat) {
    seat.clock = machine_.now;
    Seat& next = *Hindmost();
    if (seat.clock - next.clock <= lead_) return;
    next.baton.release();
    Await(seat);
  }

  Verdict Intercept(Seat& seat, const Step& step) {
    // Now and then a program loses the CPU for as long as another takes for a whole turn.
    if (machine_.dice.OneIn(256)) machine_.now += microseconds(machine_.dice.Below(40'000));
    OfferBaton(seat);
    if (step.changes()) ++seat.steps;
    if (seat.is_stopped() && seat.program.killed) {
      return step.syncs() ? Verdict{.lie = true} : Verdict{EIO};
    }
    if (step.changes() && watch_ && !interrupted_) interrupted_ = !watch_(step);
    return {};
  }

  void Play(Seat& seat) {
    Await(seat);
    Program& program = seat.program;
    const auto work = [&](Context& usual, Outcome& outcome) {
      Control control = usual.control();
      control.limit_bytes_per_second = program.limit_bytes_per_second;
      Context context(usual.files(), control, program.limits);
      program.work(context, outcome);
    };
    const auto cancelled = [&] {
      OfferBaton(seat);
      return interrupted_ || seat.is_stopped();
    };
    try {
      program.outcome = RunProgram(
          machine_, work, [&](const Step& step) { return Intercept(seat, step); }, cancelled);
      if (seat.is_stopped() && program.killed)
        program.outcome = {Error(ErrorCode::kCancelled, "killed")};
    } catch (const std::exception&) {
      if (!failure_) failure_ = std::current_exception();
      interrupted_ = true;
    }
    program.end = machine_.now - start_;
    seat.clock = machine_.now;
    seat.ended = true;
    if (Seat* next = Hindmost()) next->baton.release();
  }

  Machine& machine_;
  const std::function<bool(const Step&)>& watch_;
  io::Duration start_;
  io::Duration lead_ = microseconds(machine_.dice.Between(100, 3000));  // Before it hands over.
  std::deque<Seat> seats_;
  bool interrupted_ = false;
  std::exception_ptr failure_;
};

}  // namespace

void RunCrew(Machine& machine, std::vector<Program>& programs,
             const std::function<bool(const Step&)>& watch) {
  Crew(machine, programs, watch).Run();
}

}  // namespace weft::simulator
