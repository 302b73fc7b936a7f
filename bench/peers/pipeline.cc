// A worker's whole turn built from DPDK, as a peer of `sblp-gate bench --full`. Its rules come from
// bench/src/turn/sides.ts: those of hash_and_scan.h, our address on Gn, and the twelve octets of outgoing MAC
// addresses. Then for each UE's one context its peer's address and TEID, its DSCP, and its rate in kbit/s.

#include "headers.h"

// These follow, because the header above chooses DPDK's API.
#include <rte_cycles.h>
#include <rte_meter.h>

#include <map>

namespace {

using harness::Allocate;
using harness::Clock;
using harness::kMaxBurst;
using harness::Trace;
using headers::Tunnel;

// The ring and the policer's clock are those of src/tools/bench/turn-replay.ts.
constexpr size_t kBuffers = 2048;
constexpr size_t kBufferBytes = 2048;
constexpr size_t kHeadroom = 256;
constexpr uint64_t kClockSpeed = 100;

// Buffers that lie 2 KiB apart share few sets of the L1 cache, so few frames can wait there.
constexpr size_t kLookAhead = 6;

enum Verdict : uint32_t { kForward, kGateClosed, kNoMatch, kUnknownUe, kMalformed, kOverRate, kVerdicts };

struct Frame {
  uint8_t* data;
  uint32_t length;
};

struct Count {
  uint64_t packets, octets;
};

struct alignas(RTE_CACHE_LINE_SIZE) Context {
  rte_meter_srtcm meter;
  rte_meter_srtcm_profile* profile;
  uint32_t peer;
  rte_be32_t teid;
  uint32_t dscp;
};

template <typename Ip, bool kUplink>
class Pipeline final : public harness::Peer {
 public:
  Pipeline(harness::Words& input, int socket)
      : table_(input, socket),
        contexts_(Allocate<Context>(table_.ue_count() + 1, socket)),
        by_gate_(Allocate<Count>(2 * (table_.filter_count() + 1), socket)),
        buffers_(Allocate<uint8_t>((kBuffers + 1) * kBufferBytes, socket)),
        address_(rte_cpu_to_be_32(input.Next())) {
    for (uint8_t& octet : ethernet_.dst_addr.addr_bytes) octet = input.Next();
    for (uint8_t& octet : ethernet_.src_addr.addr_bytes) octet = input.Next();
    ethernet_.ether_type = headers::kEtherType<std::conditional_t<kUplink, Ip, headers::Ipv4>>;
    encapsulator_ = {ethernet_, address_};
    for (size_t ue = 1; ue <= table_.ue_count(); ue++) {
      Context& context = contexts_[ue];
      context.peer = input.Next();
      context.teid = rte_cpu_to_be_32(input.Next());
      context.dscp = input.Next();
      context.profile = ProfileOf(input.Next());
      rte_meter_srtcm_config(&context.meter, context.profile);
    }
    uint8_t* first = RTE_PTR_ALIGN_CEIL(buffers_, kBufferBytes) + kHeadroom;
    for (size_t buffer = 0; buffer < kBuffers; buffer++) ring_[buffer].data = first + buffer * kBufferBytes;
  }

  void Build() override { table_.Build(); }
  bool Choose(const std::string& algorithm) override { return table_.Choose(algorithm); }

  // Only the forwarding is timed, and not the filling of the ring.
  double Time(Trace& trace, size_t burst, double seconds) override {
    const Clock::time_point start = Clock::now();
    double frames = 0;
    double busy = 0;
    do {
      Fill(trace, kBuffers);
      const Clock::time_point filled = Clock::now();
      for (size_t first = 0; first < kBuffers; first += burst)
        Forward(&ring_[first], std::min(burst, kBuffers - first));
      busy += harness::SecondsSince(filled);
      frames += kBuffers;
    } while (harness::SecondsSince(start) < seconds);
    return frames / busy;
  }

  void PrintAnswers(Trace& trace, size_t burst) override {
    next_frame_ = identification_ = 0;
    for (size_t left = trace.packets.size(); left > 0;) {
      const size_t count = std::min(left, burst);
      Fill(trace, count);
      const size_t sent = Forward(ring_.data(), count);
      for (size_t index = 0; index < sent; index++) Print(sent_[index]);
      left -= count;
    }
  }

 private:
  using Table = hash_and_scan::Table<Ip, kUplink>;

  static constexpr size_t kIncomingHeader = kUplink ? sizeof(Tunnel) : sizeof(rte_ether_hdr);
  static constexpr size_t kOutgoingHeader = kUplink ? sizeof(rte_ether_hdr) : sizeof(Tunnel);

  // A packet that passed its gate.
  struct Passed {
    uint8_t* ip;
    Context* context;
    uint32_t index, length;
  };

  // Contexts of one rate share a profile. Its bucket holds 100 ms of that rate, as ours do.
  rte_meter_srtcm_profile* ProfileOf(uint64_t kilobits) {
    const auto [entry, is_new] = profiles_.try_emplace(kilobits);
    if (is_new) {
      rte_meter_srtcm_params parameters{kilobits * 125, kilobits * 125 / 10, 0};
      const int status = rte_meter_srtcm_profile_config(&entry->second, &parameters);
      harness::Require(status == 0, "setting a rate", -status);
    }
    return &entry->second;
  }

  // Copies the trace's next frames into the ring, as a NIC's DMA would.
  void Fill(const Trace& trace, size_t count) {
    for (size_t buffer = 0; buffer < count; buffer++) {
      Frame& frame = ring_[buffer];
      frame.length = trace.lengths[next_frame_];
      if (frame.length > kBufferBytes - kHeadroom)
        throw std::runtime_error("a frame is longer than a buffer");
      std::memcpy(frame.data, trace.packets[next_frame_], frame.length);
      if (++next_frame_ == trace.packets.size()) next_frame_ = 0;
    }
  }

  static void Print(Frame frame) {
    std::string text;
    for (size_t at = 0; at < frame.length; at++) {
      for (const int shift : {4, 0}) text += "0123456789abcdef"[frame.data[at] >> shift & 15];
    }
    std::cout << text << ' ';
  }

  // Each stage covers the whole burst, and prefetches for a later one. Returns how many frames `sent_` holds.
  size_t Forward(const Frame* frames, size_t count) {
    Parse(frames, count);
    table_.LookUp(count);
    const size_t sent = PoliceAndWrite(ApplyGates(frames, count));
    CountAll(count);
    return sent;
  }

  // Takes all that classifying needs, since the frames will have left the L1 cache by then.
  void Parse(const Frame* frames, size_t count) {
    for (size_t index = 0; index < count; index++) {
      const uint8_t* ahead = frames[index + kLookAhead].data;
      rte_prefetch0(ahead);
      if (kIncomingHeader + Ip::kPorts + 4 > RTE_CACHE_LINE_SIZE) rte_prefetch0(ahead + RTE_CACHE_LINE_SIZE);
      const auto [data, length] = frames[index];
      const auto& tunnel = *reinterpret_cast<const Tunnel*>(data);
      const bool holds_ip = length > kIncomingHeader && tunnel.ethernet.ether_type == headers::kEtherType<Ip>;
      const uint32_t on_gi = holds_ip ? length - kIncomingHeader : 0;
      const uint8_t* ip = data + kIncomingHeader;
      const headers::IpLengths lengths =
          headers::CheckIp<Ip>(ip, kUplink ? headers::CheckTunnel(tunnel, length, address_) : on_gi);
      const typename Table::Flow flow = Table::FlowOf(ip, ip + lengths.header);
      table_.SetKey(index, ip, tunnel.gtp.teid);
      flows_[index] = flow;
      lengths_[index] = lengths.packet;
    }
  }

  // Lists the packets that pass without a branch, which would be mispredicted. Returns how many.
  size_t ApplyGates(const Frame* frames, size_t count) {
    for (size_t index = 0; index < count; index++) {
      rte_prefetch0(&contexts_[table_.UeOf(index)]);
      const uint32_t gate = likely(lengths_[index] != 0) ? table_.Scan(index, flows_[index]) : 0;
      gates_[index] = gate;
    }
    // A loop of its own, so that the processor need not wait for each scan.
    for (size_t index = 0; index < count; index++) {
      const uint32_t gate = gates_[index];
      rte_prefetch0(&by_gate_[size_t{gate} * 2]);
      verdicts_[index] =
          kGateClosed + static_cast<uint32_t>(gate == 0) - static_cast<uint32_t>(table_.IsOpen(gate));
      if (unlikely(table_.UeOf(index) == 0)) verdicts_[index] = kUnknownUe;
      if (unlikely(lengths_[index] == 0)) verdicts_[index] = kMalformed;
    }
    size_t passed = 0;
    for (uint32_t index = 0; index < count; index++) {
      const bool passes = verdicts_[index] == kForward;
      passed_[passed] = {frames[index].data + kIncomingHeader, &contexts_[table_.UeOf(index)], index,
                         lengths_[index]};
      passed += static_cast<size_t>(passes);
    }
    return passed;
  }

  size_t PoliceAndWrite(size_t count) {
    const uint64_t now = rte_rdtsc() * kClockSpeed;
    // Local copies, which the compiler need not reload after each store into a frame.
    const headers::Encapsulator encapsulator = encapsulator_;
    const rte_ether_hdr ethernet = ethernet_;
    uint16_t identification = identification_;
    size_t sent = 0;
    for (size_t item = 0; item < count; item++) {
      const uint8_t* ahead = passed_[item + kLookAhead].ip;
      rte_prefetch0(RTE_PTR_SUB(ahead, kOutgoingHeader));
      rte_prefetch0(ahead);
      const auto [ip, context, index, length] = passed_[item];
      if (unlikely(rte_meter_srtcm_color_blind_check(&context->meter, context->profile, now, length) ==
                   RTE_COLOR_RED)) {
        verdicts_[index] = kOverRate;
        continue;
      }
      uint8_t* frame = ip - kOutgoingHeader;
      if constexpr (kUplink) {
        headers::MarkDscp<Ip>(ip, context->dscp);
        std::memcpy(frame, &ethernet, sizeof ethernet);
      } else {
        encapsulator.Write(frame, length, context->peer, context->teid, context->dscp, identification++);
      }
      sent_[sent++] = {frame, static_cast<uint32_t>(kOutgoingHeader + length)};
    }
    identification_ = identification;
    return sent;
  }

  void CountAll(size_t count) {
    for (size_t index = 0; index < count; index++) {
      Count& total = by_gate_[size_t{gates_[index]} * 2 + static_cast<size_t>(verdicts_[index] != kForward)];
      total = {total.packets + 1, total.octets + lengths_[index]};
    }
    // These loops become vector code, where adding packet by packet would wait on the same few counters.
    for (uint32_t verdict = 0; verdict < kVerdicts; verdict++) {
      uint32_t packets = 0;
      uint32_t octets = 0;
      for (size_t index = 0; index < count; index++) {
        const auto has_it = static_cast<uint32_t>(verdicts_[index] == verdict);
        packets += has_it;
        octets += lengths_[index] & -has_it;
      }
      by_verdict_[verdict].packets += packets;
      by_verdict_[verdict].octets += octets;
    }
  }

  Table table_;
  // By the table's numbers. Each gate counts what it forwarded, and then what it dropped.
  Context* contexts_;
  Count* by_gate_;
  std::array<Count, kVerdicts> by_verdict_{};
  std::map<uint64_t, rte_meter_srtcm_profile> profiles_;

  uint8_t* buffers_;
  std::array<Frame, kBuffers + kLookAhead> ring_{};
  size_t next_frame_ = 0;

  rte_be32_t address_;
  rte_ether_hdr ethernet_{};
  headers::Encapsulator encapsulator_;
  uint16_t identification_ = 0;

  std::array<typename Table::Flow, kMaxBurst> flows_{};
  std::array<uint32_t, kMaxBurst> lengths_{}, gates_{}, verdicts_{};
  std::array<Passed, kMaxBurst + kLookAhead> passed_{};
  std::array<Frame, kMaxBurst> sent_{};
};

}  // namespace

int main(int count, char** arguments) {
  return harness::Main(count, arguments, hash_and_scan::ReadPeer<Pipeline>);
}
