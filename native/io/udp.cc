#include <linux/filter.h>
#include <netinet/udp.h>

#include "../binding.h"
#include "descriptor.h"
#include "udp_receiver.h"
#include "udp_sender.h"

namespace sblp {
namespace {

constexpr size_t kRemotesWords = size_t{Remote::words} * Batch::capacity;

bool SetOption(const Descriptor& socket, int level, int name, int value) {
  return setsockopt(socket.number(), level, name, &value, sizeof value) == 0;
}

int UdpSocketArgument(const Napi::Value& value) {
  const int descriptor = DescriptorArgument(value);
  int protocol = 0;
  socklen_t length = sizeof protocol;
  if (getsockopt(descriptor, SOL_SOCKET, SO_PROTOCOL, &protocol, &length) < 0 || protocol != IPPROTO_UDP)
    throw Napi::TypeError::New(value.Env(), "descriptor is not that of a UDP socket");
  return descriptor;
}

// openUdp(local, shared) binds a socket, and writes the port that it got into `local`.
Napi::Value OpenUdp(const Napi::CallbackInfo& info) {
  constexpr int kBufferBytes = 8 << 20;
  const Napi::Env env = info.Env();
  uint32_t* local = WordsArgument(info[0], Remote::words, "local").data();
  if ((local[Remote::family] != 4 && local[Remote::family] != 6) || local[Remote::port] > UINT16_MAX)
    throw Napi::RangeError::New(env, "local is not an IPv4 or IPv6 address with a port");
  SocketAddress address{};
  socklen_t length = ToSocketAddress(local, address);
  Descriptor udp(socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!udp.is_open()) throw SystemError(env, "socket");
  if (FlagArgument(info[1])) {
    if (!SetOption(udp, SOL_SOCKET, SO_REUSEPORT, 1)) throw SystemError(env, "SO_REUSEPORT");
  } else {
    // GRO is only for a socket that has the port to itself. With SO_REUSEPORT, merged datagrams would all go
    // to one socket whatever their TEIDs.
    SetOption(udp, SOL_UDP, UDP_GRO, 1);
  }
  // Without privilege the system's limit applies.
  if (!SetOption(udp, SOL_SOCKET, SO_RCVBUFFORCE, kBufferBytes))
    SetOption(udp, SOL_SOCKET, SO_RCVBUF, kBufferBytes);
  if (!SetOption(udp, SOL_SOCKET, SO_SNDBUFFORCE, kBufferBytes))
    SetOption(udp, SOL_SOCKET, SO_SNDBUF, kBufferBytes);
  // Clears the DF bit, since a full-size packet exceeds the MTU once it is encapsulated.
  if (address.any.sa_family == AF_INET) SetOption(udp, SOL_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
  if (bind(udp.number(), &address.any, length) < 0) throw SystemError(env, "bind");
  if (getsockname(udp.number(), &address.any, &length) < 0) throw SystemError(env, "getsockname");
  ToRemote(address, local);
  return Napi::Number::New(env, udp.Release());
}

// steerByTeid(descriptor, sockets) spreads datagrams over an SO_REUSEPORT group by their TEID. By default the
// kernel would give all traffic of one SGSN, which is one UDP flow, to one socket.
void SteerByTeid(const Napi::CallbackInfo& info) {
  const uint32_t sockets = IntegerArgument(info[1], Batch::capacity, "sockets");
  std::array<sock_filter, 5> program = {{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 4),
      BPF_STMT(BPF_ALU | BPF_MUL | BPF_K, TeidIndex::multiplier),
      BPF_STMT(BPF_ALU | BPF_RSH | BPF_K, 16),
      BPF_STMT(BPF_ALU | BPF_MOD | BPF_K, sockets),
      BPF_STMT(BPF_RET | BPF_A, 0),
  }};
  const sock_fprog filter = {program.size(), program.data()};
  if (setsockopt(DescriptorArgument(info[0]), SOL_SOCKET, SO_ATTACH_REUSEPORT_CBPF, &filter, sizeof filter) <
      0) {
    throw SystemError(info.Env(), "SO_ATTACH_REUSEPORT_CBPF");
  }
}

// Receives and sends batches on one UDP socket, on one thread. It does not close the socket.
class UdpTransfers : public Napi::ObjectWrap<UdpTransfers> {
 public:
  explicit UdpTransfers(const Napi::CallbackInfo& info)
      : ObjectWrap(info), receiver_(UdpSocketArgument(info[0])), sender_(DescriptorArgument(info[0])) {}

  // receive(data, columns, count, remotes, room) gives the number of datagrams.
  Napi::Value Receive(const Napi::CallbackInfo& info) {
    uint32_t* remotes = WordsArgument(info[3], kRemotesWords, "remotes").data();
    const uint32_t room = IntegerArgument(info[4], INT32_MAX, "room");
    const int count = receiver_.Receive(SlotsArguments(info, room), remotes, room);
    if (count < 0) throw SystemError(info.Env(), "recvmmsg");
    return Napi::Number::New(info.Env(), count);
  }

  Napi::Value IsHolding(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), receiver_.is_holding());
  }

  // send(data, columns, end, first, remotes, header). If `remotes` holds just one, all datagrams go there.
  void Send(const Napi::CallbackInfo& info) {
    const auto [packets, listed] = SendArguments(info);
    const std::span<uint32_t> remotes = WordsArgument(info[4], Remote::words, "remotes");
    if (remotes.size() != Remote::words) WordsArgument(info[4], kRemotesWords, "remotes");
    sender_.Send(packets, listed, remotes, IntegerArgument(info[5], UINT16_MAX, "header"));
  }

 private:
  UdpReceiver receiver_;
  UdpSender sender_;
};

}  // namespace

void ExportUdp(Napi::Env env, Napi::Object exports) {
  exports["openUdp"] = Napi::Function::New<OpenUdp>(env);
  exports["steerByTeid"] = Napi::Function::New<SteerByTeid>(env);
  exports["UdpTransfers"] =
      UdpTransfers::DefineClass(env, "UdpTransfers",
                                {
                                    UdpTransfers::InstanceMethod<&UdpTransfers::Receive>("receive"),
                                    UdpTransfers::InstanceMethod<&UdpTransfers::IsHolding>("isHolding"),
                                    UdpTransfers::InstanceMethod<&UdpTransfers::Send>("send"),
                                });
}

}  // namespace sblp
