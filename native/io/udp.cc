#include <netinet/udp.h>

#include "../binding.h"
#include "descriptor.h"
#include "udp_options.h"
#include "udp_receiver.h"
#include "udp_sender.h"

namespace sblp {
namespace {

constexpr size_t kRemotesWords = size_t{Remote::words} * Batch::capacity;

int UdpSocketArgument(const Napi::Value& value) {
  const int descriptor = DescriptorArgument(value);
  if (GetOption(descriptor, SOL_SOCKET, SO_PROTOCOL) != IPPROTO_UDP)
    throw Napi::TypeError::New(value.Env(), "descriptor is not that of a UDP socket");
  return descriptor;
}

// openUdp(local, shared) binds a socket, and writes the port that it got into `local`.
Napi::Value OpenUdp(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  uint32_t* local = WordsArgument(info[0], Remote::words, "local").data();
  if ((local[Remote::family] != 4 && local[Remote::family] != 6) || local[Remote::port] > UINT16_MAX)
    throw Napi::RangeError::New(env, "local is not an IPv4 or IPv6 address with a port");
  SocketAddress address{};
  socklen_t length = ToSocketAddress(local, address);
  Descriptor udp(socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!udp.is_open()) throw SystemError(env, "socket");
  if (FlagArgument(info[1]) && !SetOption(udp.number(), SOL_SOCKET, SO_REUSEPORT, 1))
    throw SystemError(env, "SO_REUSEPORT");
  SetOption(udp.number(), SOL_UDP, UDP_GRO, 1);
  EnlargeBuffers(udp.number());
  if (bind(udp.number(), &address.any, length) < 0) throw SystemError(env, "bind");
  if (getsockname(udp.number(), &address.any, &length) < 0) throw SystemError(env, "getsockname");
  ToRemote(address, local);
  return Napi::Number::New(env, udp.Release());
}

// allowZeroChecksum(descriptor) makes an IPv6 socket send without a UDP checksum, and accept datagrams that
// have none (RFC 6935 §5).
void AllowZeroChecksum(const Napi::CallbackInfo& info) {
  const int descriptor = UdpSocketArgument(info[0]);
  for (const int option : {UDP_NO_CHECK6_TX, UDP_NO_CHECK6_RX}) {
    if (!SetOption(descriptor, SOL_UDP, option, 1)) throw SystemError(info.Env(), "UDP_NO_CHECK6");
  }
}

// Receives and sends batches on one UDP socket, on one thread. It does not close the socket.
// new UdpTransfers(descriptor, pathMtu) takes the MTU that every routed path is known to have.
class UdpTransfers : public Napi::ObjectWrap<UdpTransfers> {
 public:
  explicit UdpTransfers(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        receiver_(UdpSocketArgument(info[0])),
        sender_(DescriptorArgument(info[0]), IntegerArgument(info[1], UINT16_MAX, "pathMtu")) {}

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
  exports["allowZeroChecksum"] = Napi::Function::New<AllowZeroChecksum>(env);
  exports["UdpTransfers"] =
      UdpTransfers::DefineClass(env, "UdpTransfers",
                                {
                                    UdpTransfers::InstanceMethod<&UdpTransfers::Receive>("receive"),
                                    UdpTransfers::InstanceMethod<&UdpTransfers::IsHolding>("isHolding"),
                                    UdpTransfers::InstanceMethod<&UdpTransfers::Send>("send"),
                                });
}

}  // namespace sblp
