#include <linux/netlink.h>
#include <sys/socket.h>

#include <vector>

#include "../binding.h"
#include "descriptor.h"

namespace sblp {
namespace {

// Sends one rtnetlink request and returns all replies. The kernel queues each reply before it is read, so the
// socket need not block.
Napi::Value NetlinkRequest(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const std::span<uint8_t> request = BytesArgument(info[0], "request");
  const Descriptor link(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE));
  if (!link.is_open()) throw SystemError(env, "socket");
  if (Uninterrupted([&] { return send(link.number(), request.data(), request.size(), 0); }) < 0)
    throw SystemError(env, "send");
  std::vector<uint8_t> replies;
  for (size_t total = 0;;) {
    // Peeks at the length first, since a reply has no maximum size and a short buffer would truncate it.
    const ssize_t length =
        Uninterrupted([&] { return recv(link.number(), nullptr, 0, MSG_PEEK | MSG_TRUNC); });
    if (length < 0 && errno != EAGAIN) throw SystemError(env, "recv");
    if (length <= 0) return Napi::Buffer<uint8_t>::Copy(env, replies.data(), total);
    replies.resize(total + length);
    if (Uninterrupted([&] { return recv(link.number(), &replies[total], length, 0); }) < 0)
      throw SystemError(env, "recv");
    total += length;
  }
}

}  // namespace

void ExportNetlink(Napi::Env env, Napi::Object exports) {
  exports["netlinkRequest"] = Napi::Function::New<NetlinkRequest>(env);
}

}  // namespace sblp
