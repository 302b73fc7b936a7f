// One trial of `bench live`: offers frames at a fixed rate and counts what the GGSN forwards. test_frame.h
// describes the frames, generator.h numbers them, tester_port.h carries them, and sink.h checks those that
// arrive.

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <thread>

#include "../binding.h"
#include "lasting_port.h"

namespace sblp {
namespace {

// In nanoseconds. A generator that has lost more time than this does not make it up in one burst.
constexpr int64_t kMaxCatchUp = 2'000'000;
// In nanoseconds. A sleep overshoots by about this much, so shorter waits are busy-waits.
constexpr int64_t kMinSleep = 100'000;
// However short the trial, wait this long for the first packet. RFC 2544 §23 waits as long for the last.
constexpr int64_t kFirstArrivalTimeout = 2 * kSecond;

// What JavaScript may write to a trial's `stop`. src/tools/bench/live/addon.ts has the same.
enum Stop : uint32_t { kRun, kAbort, kFinish };

std::vector<TestFrame> FramesArgument(const Napi::Value& value) {
  const std::span<uint8_t> bytes = BytesArgument(value, "frames");
  std::vector<TestFrame> frames(bytes.size() / sizeof(TestFrame));
  if (frames.empty()) throw Napi::RangeError::New(value.Env(), "there are no frames");
  std::memcpy(frames.data(), bytes.data(), frames.size() * sizeof(TestFrame));
  for (const TestFrame& frame : frames) {
    if (frame.packet_offset > frame.headers.size() - kUdpPacketHeaders || frame.length > kMaxTestFrameBytes ||
        frame.length < frame.packet_offset + kUdpPacketHeaders + sizeof(Stamp)) {
      throw Napi::RangeError::New(value.Env(), "a frame has no room for its headers and its stamp");
    }
  }
  return frames;
}

// From milliseconds to nanoseconds.
int64_t TimeArgument(const Napi::Value& value, const char* name) {
  return static_cast<int64_t>(NumberArgument(value, INT32_MAX, name) * 1e6);
}

Napi::Float64Array ArrayOf(Napi::Env env, const std::vector<uint64_t>& values) {
  auto array = Napi::Float64Array::New(env, values.size());
  std::copy(values.begin(), values.end(), array.Data());
  return array;
}

Napi::Float64Array ArrayOf(Napi::Env env, const std::deque<WatchedPackets>& watched) {
  auto array = Napi::Float64Array::New(env, watched.size() * 3);
  double* next = array.Data();
  for (const auto& [sent_at, arrived_at, count] : watched) {
    *next++ = static_cast<double>(sent_at) / 1e6;
    *next++ = static_cast<double>(arrived_at) / 1e6;
    *next++ = static_cast<double>(count);
  }
  return array;
}

// One thread both sends and checks, so that a machine with two cores has one left for the GGSN.
class Trial : public Napi::AsyncWorker {
 public:
  // runTrial(frames, stop, ingress, egress, rate, duration, idleTimeout) opens its sockets before it returns.
  static Napi::Value Run(const Napi::CallbackInfo& info) {
    try {
      auto* trial = new Trial(info);
      trial->Queue();
      return trial->outcome_.Promise();
    } catch (const std::runtime_error& error) {
      throw Napi::Error::New(info.Env(), error.what());
    }
  }

 private:
  explicit Trial(const Napi::CallbackInfo& info)
      : AsyncWorker(info.Env()),
        frames_(FramesArgument(info[0])),
        stop_(WordsArgument(SharedArgument(info[1], "stop"), 1, "stop").data()),
        stop_owner_(Napi::Persistent(info[1].As<Napi::Object>())),
        sender_(LastingPort::SenderArgument(info[2])),
        receiver_(LastingPort::ReceiverArgument(info[3])),
        interval_(1e9 / std::max(NumberArgument(info[4], INT32_MAX, "rate"), 1.0)),
        duration_(TimeArgument(info[5], "duration")),
        idle_timeout_(TimeArgument(info[6], "patience")),
        outcome_(info.Env()) {}

  void Execute() override {
    Offer();
    AwaitLatePackets();
  }

  void Offer() {
    const int64_t start = Nanoseconds();
    // When the next frame should go, counted from the start.
    double due = 0;
    while (elapsed_ < duration_ && Load(*stop_) == kRun) {
      due = std::max(due, static_cast<double>(elapsed_ - kMaxCatchUp));
      const double lateness = static_cast<double>(elapsed_) - due;
      bool is_blocked = false;
      if (lateness >= 0) {
        const uint32_t taken = sender_->Send(generator_, static_cast<uint64_t>(lateness / interval_) + 1);
        due += interval_ * taken;
        is_blocked = taken == 0;
      } else if (-lateness > kMinSleep && !receiver_->is_polled()) {
        Sleep();
      }
      const uint64_t before = sink_.arrivals().valid;
      receiver_->Drain(sink_);
      const int64_t now = Nanoseconds() - start;
      if (is_blocked && sink_.arrivals().valid == before) blocked_ += now - elapsed_;
      elapsed_ = now;
    }
  }

  void AwaitLatePackets() {
    const Arrivals& arrivals = sink_.arrivals();
    int64_t last_arrival = Nanoseconds();
    while (arrivals.valid < generator_.sent() && Load(*stop_) != kAbort) {
      const uint64_t before = arrivals.valid;
      const int64_t silence = Nanoseconds() - last_arrival;
      sender_->Send(generator_, 0);
      receiver_->Drain(sink_);
      if (arrivals.valid > before) {
        last_arrival = Nanoseconds();
      } else if (silence < idle_timeout_ ||
                 (before + arrivals.wrong == 0 && silence < kFirstArrivalTimeout)) {
        if (!receiver_->is_polled()) Sleep();
      } else {
        return;
      }
    }
  }

  static void Sleep() { std::this_thread::sleep_for(std::chrono::nanoseconds(kMinSleep / 2)); }

  void OnOK() override {
    const Arrivals& arrivals = sink_.arrivals();
    auto counts = Napi::Object::New(Env());
    counts["seconds"] = static_cast<double>(elapsed_) / kSecond;
    counts["blockedSeconds"] = static_cast<double>(blocked_) / kSecond;
    counts["sent"] = static_cast<double>(generator_.sent());
    counts["arrived"] = static_cast<double>(arrivals.valid);
    counts["duplicated"] = static_cast<double>(arrivals.duplicated);
    counts["wrong"] = static_cast<double>(arrivals.wrong);
    counts["unchecked"] = receiver_->TakeOverflow();
    counts["latencies"] = ArrayOf(Env(), arrivals.latencies);
    counts["watched"] = ArrayOf(Env(), arrivals.watched);
    ReleasePorts();
    outcome_.Resolve(counts);
  }

  void OnError(const Napi::Error& error) override {
    ReleasePorts();
    outcome_.Reject(error.Value());
  }

  // The next trial may begin before this one is destroyed.
  void ReleasePorts() {
    sender_.reset();
    receiver_.reset();
  }

  // Tells this trial's packets from those of an earlier one.
  uint64_t trial_id_ = Nanoseconds();
  std::vector<TestFrame> frames_;
  const uint32_t* stop_;
  Napi::ObjectReference stop_owner_;
  std::shared_ptr<FrameSender> sender_;
  std::shared_ptr<FrameReceiver> receiver_;
  Generator generator_{frames_, trial_id_};
  Sink sink_{generator_, frames_, trial_id_};
  double interval_;
  int64_t duration_;
  int64_t idle_timeout_;
  int64_t elapsed_ = 0;
  // The time for which the link took no frame and there was none to check.
  int64_t blocked_ = 0;
  Napi::Promise::Deferred outcome_;
};

// processorTime(pid) gives the seconds that all threads of a process have run, in the kernel too.
Napi::Value ProcessorTime(const Napi::CallbackInfo& info) {
  clockid_t clock = 0;
  const int failure = clock_getcpuclockid(IntegerArgument(info[0], INT32_MAX, "pid"), &clock);
  if (failure != 0) throw SystemError(info.Env(), "clock_getcpuclockid", failure);
  return Napi::Number::New(info.Env(), static_cast<double>(Nanoseconds(clock)) / kSecond);
}

}  // namespace

void ExportTrial(Napi::Env env, Napi::Object exports) {
  exports["runTrial"] = Napi::Function::New<Trial::Run>(env);
  exports["TesterPort"] = LastingPort::DefineClass(
      env, "TesterPort", {LastingPort::InstanceMethod<&LastingPort::Close>("close")});
  exports["processorTime"] = Napi::Function::New<ProcessorTime>(env);
}

}  // namespace sblp
