#include <linux/netlink.h>
#include <sys/socket.h>

#include <vector>

#include "binding.h"
#include "descriptor.h"

namespace sblp {
namespace {

// Sends one routing request and returns the first reply, which the kernel has queued by then.
Napi::Value AskKernel(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const std::span<uint8_t> request = BytesArgument(info[0], "request");
  const Descriptor link(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE));
  if (!link.is_open()) throw SystemError(env, "socket");
  if (send(link.number(), request.data(), request.size(), 0) < 0) throw SystemError(env, "send");
  std::vector<uint8_t> reply(size_t{1} << 15);
  const ssize_t length = recv(link.number(), reply.data(), reply.size(), 0);
  if (length < 0) throw SystemError(env, "recv");
  return Napi::Buffer<uint8_t>::Copy(env, reply.data(), length);
}

}  // namespace

void ExportNetlink(Napi::Env env, Napi::Object exports) {
  exports["askKernel"] = Napi::Function::New<AskKernel>(env);
}

}  // namespace sblp
