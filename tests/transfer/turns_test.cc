// Puts that are interrupted, or hand the turn to other writers, on the simulated machine.
#include <gtest/gtest.h>

#include "pool/commit/reaper.h"
#include "tests/simulator/commands.h"

namespace weft::simulator {
namespace {

constexpr uint64_t kSmallSegment = 4 * kBlockBytes;

class SimulatedPut : public testing::Test {
 protected:
  SimulatedPut() {
    Complete(world_, InitCommand(world_, kSmallSegment));
    world_.machine.Install("/s/huge", io::FileType::kFile, huge_);
  }

  Outcome Put(const std::string& source, const std::string& name, const PutOptions& options = {},
              const Interceptor& interceptor = {}, const std::function<bool()>& cancelled = {}) {
    const auto put = [&](Context& context, Outcome& outcome) {
      Context eager(context.files(), context.control(), {.turn = std::chrono::milliseconds(1)});
      outcome.Take(transfer::Put(eager, kPoolFile, source, name, options));
    };
    return RunProgram(world_.machine, put, interceptor, cancelled);
  }

  // Counts the bytes that are read of the source.
  Interceptor Counting() {
    read_bytes_ = 0;
    return [this](const Step& step) {
      if (step.kind == StepKind::kRead && step.path == "/s/huge") read_bytes_ += step.range.length;
      return Verdict{};
    };
  }

  void InterruptHalfWay() {
    const Outcome outcome =
        Put("/s/huge", "huge", {}, Counting(), [&] { return read_bytes_ > huge_.size() * 3 / 4; });
    ASSERT_TRUE(outcome.Says("cancelled")) << outcome.Describe();
    ASSERT_NE(world_.Status().segments, 0U);
    ASSERT_EQ(world_.Status().files, 0U);
  }

  std::string Stored(const std::string& name) {
    std::string bytes;
    const Outcome outcome = RunProgram(world_.machine, [&](Context& context, Outcome& result) {
      const auto sink = [&](std::span<const uint8_t> part) { bytes += base::AsText(part); };
      result.Take(transfer::GetStream(context, kPoolFile, name, sink, {}));
    });
    return outcome.ok() ? bytes : outcome.Describe();
  }

  bool IsTurnFree() {
    return std::ranges::all_of(world_.disks, [&](const Disk& disk) {
      return world_.machine.At(disk.path)->lock_holders == 0;
    });
  }

  // Runs `other` whenever the program under test has handed over its turn. Until then it stands at
  // the gate, as a waiting writer does.
  Interceptor Waiting(const std::function<void()>& other) {
    return [=, this, gate = world_.machine.At(world_.disks[0].path + "/catalog"),
            waiting = std::make_shared<bool>()](const Step& step) {
      if (!*waiting && step.changes() && gate->lock_holders == 0) {
        *waiting = true;
        gate->lock_holders = -1;
      } else if (*waiting && IsTurnFree()) {
        *waiting = false;
        gate->lock_holders = 0;
        other();
      }
      return Verdict{};
    };
  }

  World world_{1, 3, 2, 1};
  std::string huge_ = world_.dice().Bytes(20 * kSmallSegment + 5);
  uint64_t read_bytes_ = 0;
};

TEST_F(SimulatedPut, UpdateContinuesAnInterruptedFile) {
  InterruptHalfWay();
  const Outcome outcome = Put("/s/huge", "huge", {.update = true}, Counting());
  EXPECT_TRUE(outcome.ok() && outcome.Says("going on from")) << outcome.Describe();
  EXPECT_LT(read_bytes_, huge_.size() * 2 / 3);
  EXPECT_TRUE(Stored("huge") == huge_);
  EXPECT_EQ(world_.Status().segments, 21U);
}

TEST_F(SimulatedPut, ItStartsOverIfTheFileHasChangedThoughItsMtimeHasNot) {
  InterruptHalfWay();
  world_.machine.At("/s/huge")->Write(0, "new");
  EXPECT_TRUE(Put("/s/huge", "huge", {.update = true}).ok());
  EXPECT_TRUE(Stored("huge") == huge_.replace(0, 3, "new"));
  EXPECT_EQ(world_.Status().segments, 21U);
}

TEST_F(SimulatedPut, ItNeverContinuesWhatIsHalfErased) {
  InterruptHalfWay();
  const uint64_t segments = world_.Status().segments;
  RunProgram(world_.machine, [](Context& context, Outcome&) {
    Context tiny(context.files(), {}, TinyLimits());
    pool::PoolWriter writer(tiny, kPoolFile, "compact");
    writer.Prepare();
    pool::Reaper reaper;
    reaper.AddAbandoned(writer, {.resumable = true});
    reaper.Step(writer);
    writer.Commit();
    writer.Finish();
  });
  ASSERT_EQ(world_.Status().segments, segments - 2);
  EXPECT_TRUE(Put("/s/huge", "huge", {.update = true}).ok());
  EXPECT_TRUE(Stored("huge") == huge_);
}

TEST_F(SimulatedPut, ItNeverContinuesOntoADamagedSegment) {
  InterruptHalfWay();
  const std::string segment =
      world_.machine.Below(world_.disks[0].path + "/segments").begin()->first.substr(0, 16);
  for (const Disk& disk : world_.disks) {
    for (const char* shard : {".00", ".02"}) {
      world_.machine.Erase(disk.path + "/segments/" + segment + shard);
    }
  }
  EXPECT_TRUE(Put("/s/huge", "huge", {.update = true}).ok());
  EXPECT_TRUE(Stored("huge") == huge_);
  EXPECT_EQ(world_.Status().state, PoolState::kHealthy);
}

TEST_F(SimulatedPut, AFullPoolDropsLeftoversAndKeepsNoneOfWhatDoesNotFit) {
  InterruptHalfWay();
  Device& device = world_.machine.device(world_.disks[0].device);
  // Just too little for the whole file beside the leftover.
  for (device.capacity_bytes = device.root->UsedBytes();
       world_.Status().free_bytes < huge_.size() * 3 / 4;) {
    *device.capacity_bytes += kBlockBytes;
  }
  const Outcome outcome = Put("/s/huge", "other");
  EXPECT_TRUE(outcome.ok() && outcome.Says("the pool is full")) << outcome.Describe();
  EXPECT_TRUE(Stored("other") == huge_);
  const uint64_t segments = world_.Status().segments;
  const Outcome second = Put("/s/huge", "second");
  EXPECT_TRUE(second.error && second.error->code() == ErrorCode::kNoSpace) << second.Describe();
  EXPECT_EQ(world_.Status().segments, segments);
}

TEST_F(SimulatedPut, AGrowingFileIsStoredOnlyIfItsFirstBytesStay) {
  for (const bool overwritten : {false, true}) {
    const NodeRef log = world_.machine.At("/s/huge");
    const Outcome outcome = Put("/s/huge", "log", {}, [&](const Step& step) {
      if (step.kind == StepKind::kRead && step.path == "/s/huge") {
        log->Write(log->content().size(), "line\n");
        if (overwritten && step.range.offset > huge_.size() / 2) log->Write(0, "new");
      }
      return Verdict{};
    });
    EXPECT_EQ(outcome.Says("changed while it was read"), overwritten) << outcome.Describe();
    EXPECT_TRUE(Stored("log") == huge_);
  }
}

TEST_F(SimulatedPut, FilesGetTheirNamesWhateverOthersDoBetweenTurns) {
  int turns = 0;
  world_.machine.Install("/s/last", io::FileType::kFile, "last");
  const auto other = [&] {
    const Outcome outcome = RunProgram(world_.machine, [&](Context& context, Outcome&) {
      pool::Compact(context, kPoolFile);
      transfer::Move(context, kPoolFile, "dir", "moved" + std::to_string(++turns), false);
    });
    EXPECT_TRUE(outcome.ok() || outcome.Says("no such name")) << outcome.Describe();
  };
  const Interceptor waiting = Waiting(other);
  const Outcome outcome = Put("/s", "dir/s", {.mirror = true}, [&](const Step& step) {
    return turns < 1 ? waiting(step) : Verdict{};
  });
  EXPECT_TRUE(outcome.ok()) << outcome.Describe();
  EXPECT_EQ(turns, 1);
  EXPECT_TRUE(Stored("dir/s/huge") == huge_);
  EXPECT_EQ(Stored("dir/s/last"), "last");
}

TEST_F(SimulatedPut, AStalledStreamHoldsNoTurnAndLeavesNothingIfItFails) {
  for (const bool fails : {true, false}) {
    std::string_view rest = huge_;
    int stalls = 0;
    const Outcome outcome = RunProgram(world_.machine, [&](Context& context, Outcome&) {
      const auto source = [&](std::span<uint8_t> buffer) {
        const size_t bytes =
            rest.copy(reinterpret_cast<char*>(buffer.data()), std::min<size_t>(buffer.size(), 999));
        rest.remove_prefix(bytes);
        if (world_.dice().OneIn(30)) {
          SimulatedUserFiles::Stall(context.files(), std::chrono::seconds(2));
          stalls += IsTurnFree() ? 1 : -1000;
          EXPECT_TRUE(RunProgram(world_.machine, CompactCommand().work).ok());
        }
        if (fails && bytes == 0) throw Error(ErrorCode::kIo, "the source fails");
        return bytes;
      };
      transfer::PutStream(context, kPoolFile, source, "stream", {});
    });
    EXPECT_GT(stalls, 0);
    EXPECT_EQ(outcome.ok(), !fails) << outcome.Describe();
    EXPECT_EQ(world_.Status().segments == 0, fails);
  }
  EXPECT_TRUE(Stored("stream") == huge_);
}

TEST_F(SimulatedPut, AnAttributePastTheLimitIsRefusedByName) {
  world_.machine.At("/s/huge")->extended["user.big"] = std::string(kMaxAttributeBytes + 1, 'x');
  const Outcome outcome = Put("/s", "s");
  EXPECT_TRUE(outcome.failures == 1 && outcome.Says("user.big") && outcome.Says("65536"));
  EXPECT_EQ(world_.Status().segments, 0U);
}

}  // namespace
}  // namespace weft::simulator
