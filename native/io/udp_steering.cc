// Brings each GTP-U datagram to the worker that owns its TEID. The kernel cannot: it chooses one socket for a
// whole run of datagrams that a sender segmented (UDP_SEGMENT) or GRO merged, whatever their TEIDs. So one
// worker reads all that an SGSN sends, and passes the others theirs in order, through their inboxes.
#include <linux/filter.h>
#include <sys/socket.h>

#include <algorithm>
#include <utility>

#include "../binding.h"
#include "../wire.h"
#include "udp_options.h"

namespace sblp {
namespace {

// An inbox is a socket pair. Each of its messages holds a number of datagrams, each behind such a header.
struct RecordHeader {
  std::array<uint32_t, Remote::words> source;
  uint32_t length;
};

constexpr size_t kMaxMessageBytes = sizeof(RecordHeader) + UINT16_MAX;

// steerBySource(descriptor, sockets) gives all datagrams from one address to one socket of an SO_REUSEPORT
// group. By default the source port would count too, which may vary within a context (TS 29.281 §4.4.2.3).
void SteerBySource(const Napi::CallbackInfo& info) {
  const int descriptor = DescriptorArgument(info[0]);
  const uint32_t sockets = IntegerArgument(info[1], Batch::capacity, "sockets");
  const int last_word_of_source = GetOption(descriptor, SOL_SOCKET, SO_DOMAIN) == AF_INET ? 12 : 20;
  std::array<sock_filter, 5> program = {{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, static_cast<uint32_t>(SKF_NET_OFF + last_word_of_source)),
      BPF_STMT(BPF_ALU | BPF_MUL | BPF_K, TeidIndex::multiplier),
      BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 16),
      BPF_STMT(BPF_ALU | BPF_MOD | BPF_K, sockets),
      BPF_STMT(BPF_RET | BPF_A, 0),
  }};
  const sock_fprog filter = {program.size(), program.data()};
  if (setsockopt(descriptor, SOL_SOCKET, SO_ATTACH_REUSEPORT_CBPF, &filter, sizeof filter) < 0)
    throw SystemError(info.Env(), "SO_ATTACH_REUSEPORT_CBPF");
}

// openInbox() gives the descriptor to read from and the one to write to.
Napi::Value OpenInbox(const Napi::CallbackInfo& info) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends.data()) < 0)
    throw SystemError(info.Env(), "socketpair");
  EnlargeBuffers(ends[1]);
  Napi::Object inbox = Napi::Object::New(info.Env());
  inbox["reader"] = ends[0];
  inbox["writer"] = ends[1];
  return inbox;
}

// One worker's part: new TeidSteering(reader, writers, worker). It closes no descriptor.
class TeidSteering : public Napi::ObjectWrap<TeidSteering> {
 public:
  explicit TeidSteering(const Napi::CallbackInfo& info)
      : ObjectWrap(info), reader_(DescriptorArgument(info[0])) {
    for (const uint32_t writer : WordsArgument(info[1], 1, "writers"))
      outboxes_.push_back({static_cast<int>(writer), {}, 0});
    worker_ = IntegerArgument(info[2], static_cast<int32_t>(outboxes_.size()) - 1, "worker");
  }

  // exchange(data, columns, slots, remotes, room, received) passes on those of the first `received` datagrams
  // that are another worker's, fills the free slots from the inbox, and gives the new number of datagrams.
  Napi::Value Exchange(const Napi::CallbackInfo& info) {
    uint32_t* remotes = WordsArgument(info[3], size_t{Remote::words} * Batch::capacity, "remotes").data();
    const uint32_t room = IntegerArgument(info[4], INT32_MAX, "room");
    const Packets packets = SlotsArguments(info, room);
    const uint32_t received = IntegerArgument(info[5], static_cast<int32_t>(packets.count), "received");
    uint32_t count = 0;
    for (uint32_t index = 0; index < received; index++) {
      const std::span datagram(packets.data + packets.offset(index),
                               std::min({packets.length(index), room, uint32_t{UINT16_MAX}}));
      const uint32_t* source = remotes + size_t{index} * Remote::words;
      const size_t owner = OwnerOf(datagram);
      if (owner != worker_) {
        Append(outboxes_[owner], datagram, source);
        continue;
      }
      std::swap(packets.offset(count), packets.offset(index));
      packets.length(count) = datagram.size();
      std::memmove(remotes + size_t{count++} * Remote::words, source, sizeof(RecordHeader::source));
    }
    for (Outbox& outbox : outboxes_) Flush(outbox);
    for (; count < packets.count && (is_holding() || ReadInbox()); count++)
      Take(packets, count, remotes, room);
    return Napi::Number::New(info.Env(), count);
  }

  Napi::Value IsHolding(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), is_holding());
  }

  // takeDrops() gives the datagrams that have found an inbox full since the last call.
  Napi::Value TakeDrops(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), std::exchange(drops_, 0));
  }

 private:
  struct Outbox {
    int writer;
    std::vector<uint8_t> message;
    uint32_t datagrams;
  };

  size_t OwnerOf(std::span<const uint8_t> datagram) const {
    if (datagram.size() < 8) return worker_;
    const uint32_t hash = Read32(&datagram[4]) * static_cast<uint32_t>(TeidIndex::multiplier);
    return (hash >> 16) % outboxes_.size();
  }

  void Append(Outbox& outbox, std::span<const uint8_t> datagram, const uint32_t* source) {
    RecordHeader header = {{}, static_cast<uint32_t>(datagram.size())};
    std::copy_n(source, Remote::words, header.source.begin());
    if (outbox.message.size() + sizeof header + datagram.size() > kMaxMessageBytes) Flush(outbox);
    const auto* bytes = reinterpret_cast<const uint8_t*>(&header);
    outbox.message.insert(outbox.message.end(), bytes, bytes + sizeof header);
    outbox.message.insert(outbox.message.end(), datagram.begin(), datagram.end());
    outbox.datagrams++;
  }

  void Flush(Outbox& outbox) {
    if (outbox.datagrams == 0) return;
    if (send(outbox.writer, outbox.message.data(), outbox.message.size(), MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
      drops_ += outbox.datagrams;
    outbox.message.clear();
    outbox.datagrams = 0;
  }

  bool is_holding() const { return unread_.size() >= sizeof(RecordHeader); }

  bool ReadInbox() {
    const ssize_t length = recv(reader_, message_.data(), message_.size(), MSG_DONTWAIT);
    unread_ = std::span(message_).first(std::max<ssize_t>(length, 0));
    return is_holding();
  }

  void Take(const Packets& packets, uint32_t index, uint32_t* remotes, uint32_t room) {
    const auto header = ReadUnaligned<RecordHeader>(unread_.data());
    const size_t length = std::min<size_t>(header.length, unread_.size() - sizeof header);
    packets.length(index) = std::min<size_t>(length, room);
    std::memcpy(packets.data + packets.offset(index), unread_.data() + sizeof header, packets.length(index));
    std::ranges::copy(header.source, remotes + size_t{index} * Remote::words);
    unread_ = unread_.subspan(sizeof header + length);
  }

  int reader_;
  size_t worker_ = 0;
  std::vector<Outbox> outboxes_;
  std::array<uint8_t, kMaxMessageBytes> message_{};
  std::span<const uint8_t> unread_;
  uint32_t drops_ = 0;
};

}  // namespace

void ExportUdpSteering(Napi::Env env, Napi::Object exports) {
  exports["steerBySource"] = Napi::Function::New<SteerBySource>(env);
  exports["openInbox"] = Napi::Function::New<OpenInbox>(env);
  exports["TeidSteering"] =
      TeidSteering::DefineClass(env, "TeidSteering",
                                {
                                    TeidSteering::InstanceMethod<&TeidSteering::Exchange>("exchange"),
                                    TeidSteering::InstanceMethod<&TeidSteering::IsHolding>("isHolding"),
                                    TeidSteering::InstanceMethod<&TeidSteering::TakeDrops>("takeDrops"),
                                });
}

}  // namespace sblp
