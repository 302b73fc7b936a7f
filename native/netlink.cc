#include <linux/netlink.h>
#include <sys/socket.h>

#include <vector>

#include "binding.h"
#include "descriptor.h"

namespace sblp {
namespace {

// Sends one routing request and returns all replies. The kernel has each queued by the time it is read.
Napi::Value AskKernel(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const std::span<uint8_t> request = BytesArgument(info[0], "request");
  const Descriptor link(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE));
  if (!link.is_open()) throw SystemError(env, "socket");
  if (send(link.number(), request.data(), request.size(), 0) < 0) throw SystemError(env, "send");
  constexpr size_t kLongestReply = 1 << 15;
  std::vector<uint8_t> replies;
  for (size_t total = 0;;) {
    replies.resize(total + kLongestReply);
    const ssize_t length = recv(link.number(), &replies[total], kLongestReply, 0);
    if (length < 0 && errno != EAGAIN) throw SystemError(env, "recv");
    if (length <= 0) return Napi::Buffer<uint8_t>::Copy(env, replies.data(), total);
    total += length;
  }
}

}  // namespace

void ExportNetlink(Napi::Env env, Napi::Object exports) {
  exports["askKernel"] = Napi::Function::New<AskKernel>(env);
}

}  // namespace sblp
