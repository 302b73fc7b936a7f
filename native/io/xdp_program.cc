// Loads and attaches the XDP program that src/userplane/xdp/program.ts assembles. Everything is held by a
// descriptor and nothing is pinned, so the kernel removes it all when the process ends, however that happens.
#include <linux/bpf.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include <cstring>

#include "../binding.h"
#include "descriptor.h"

namespace sblp {
namespace {

// The headers of Linux 5.4 lack BPF links.
constexpr int kLinkCreate = 28;
constexpr int kLinkUpdate = 29;
constexpr uint32_t kAttachToXdp = 37;

// Each command's attributes are the leading fields of its member of `union bpf_attr`.
template <typename Attributes>
int Bpf(Napi::Env env, int command, const char* name, const Attributes& attributes) {
  const auto result =
      Uninterrupted([&] { return syscall(SYS_bpf, command, &attributes, sizeof attributes); });
  if (result < 0) throw SystemError(env, name);
  return static_cast<int>(result);
}

uint64_t AddressOf(const void* pointer) { return reinterpret_cast<uintptr_t>(pointer); }

// openXdpMap(sockets) gives a map from each queue's number to its socket.
Napi::Value OpenMap(const Napi::CallbackInfo& info) {
  const std::span<uint32_t> sockets = WordsArgument(info[0], 1, "sockets");
  struct Creation {
    uint32_t type, key_bytes, value_bytes, entries;
  };
  struct Update {
    uint32_t map, padding;
    uint64_t key, value;
  };
  Descriptor map(Bpf(info.Env(), BPF_MAP_CREATE, "BPF_MAP_CREATE",
                     Creation{BPF_MAP_TYPE_XSKMAP, 4, 4, static_cast<uint32_t>(sockets.size())}));
  for (uint32_t queue = 0; queue < sockets.size(); queue++) {
    Bpf(info.Env(), BPF_MAP_UPDATE_ELEM, "BPF_MAP_UPDATE_ELEM",
        Update{static_cast<uint32_t>(map.number()), 0, AddressOf(&queue), AddressOf(&sockets[queue])});
  }
  return Napi::Value::From(info.Env(), map.Release());
}

// openXdpProgram(instructions) takes two words for each instruction.
Napi::Value OpenProgram(const Napi::CallbackInfo& info) {
  const std::span<uint32_t> words = WordsArgument(info[0], 2, "instructions");
  bpf_attr load;
  std::memset(&load, 0, sizeof load);
  load.prog_type = BPF_PROG_TYPE_XDP;
  load.insn_cnt = words.size() / 2;
  load.insns = AddressOf(words.data());
  // The program calls no helper that asks for a particular licence.
  load.license = AddressOf("");
  std::string_view("sblp_gate").copy(load.prog_name, sizeof load.prog_name - 1);
  return Napi::Value::From(info.Env(), Bpf(info.Env(), BPF_PROG_LOAD, "BPF_PROG_LOAD", load));
}

// openXdpLink(program, device) attaches in the driver if that supports XDP, and otherwise behind it.
Napi::Value OpenLink(const Napi::CallbackInfo& info) {
  struct Creation {
    int32_t program, device;
    uint32_t type;
  };
  const Creation link{DescriptorArgument(info[0]), IntegerArgument(info[1], INT32_MAX, "device"),
                      kAttachToXdp};
  return Napi::Value::From(info.Env(), Bpf(info.Env(), kLinkCreate, "BPF_LINK_CREATE", link));
}

// updateXdpLink(link, program)
void UpdateLink(const Napi::CallbackInfo& info) {
  const std::array<int32_t, 2> update{DescriptorArgument(info[0]), DescriptorArgument(info[1])};
  Bpf(info.Env(), kLinkUpdate, "BPF_LINK_UPDATE", update);
}

// countQueues(device) gives those in use, as `ethtool --show-channels` does.
Napi::Value CountQueues(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  ifreq request{};
  if (if_indextoname(IntegerArgument(info[0], INT32_MAX, "device"), request.ifr_name) == nullptr)
    throw SystemError(env, "if_indextoname");
  const Descriptor control(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (!control.is_open()) throw SystemError(env, "socket");
  ethtool_channels channels{};
  channels.cmd = ETHTOOL_GCHANNELS;
  request.ifr_data = reinterpret_cast<char*>(&channels);
  if (ioctl(control.number(), SIOCETHTOOL, &request) < 0 && errno != EOPNOTSUPP)
    throw SystemError(env, "ETHTOOL_GCHANNELS");
  Napi::Object queues = Napi::Object::New(env);
  queues["receive"] = std::max(channels.combined_count + channels.rx_count, 1U);
  queues["transmit"] = std::max(channels.combined_count + channels.tx_count, 1U);
  return queues;
}

}  // namespace

void ExportXdpProgram(Napi::Env env, Napi::Object exports) {
  exports["countQueues"] = Napi::Function::New<CountQueues>(env);
  exports["openXdpLink"] = Napi::Function::New<OpenLink>(env);
  exports["openXdpMap"] = Napi::Function::New<OpenMap>(env);
  exports["openXdpProgram"] = Napi::Function::New<OpenProgram>(env);
  exports["updateXdpLink"] = Napi::Function::New<UpdateLink>(env);
}

}  // namespace sblp
