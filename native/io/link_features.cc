// Reads and changes an interface's offloads, which `ethtool --show-features` lists.
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <cstring>

#include "../binding.h"
#include "descriptor.h"

namespace sblp {
namespace {

// Each request is a few words and then an array, so it is built as words.
using Request = std::vector<uint32_t>;

Request Ethtool(const Napi::Value& device, Request request, size_t array_words) {
  const Napi::Env env = device.Env();
  ifreq call{};
  if (if_indextoname(IntegerArgument(device, INT32_MAX, "interface"), call.ifr_name) == nullptr)
    throw SystemError(env, "if_indextoname", errno == ENXIO ? ENODEV : errno);
  const Descriptor control(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (!control.is_open()) throw SystemError(env, "socket");
  request.resize(request.size() + array_words);
  call.ifr_data = reinterpret_cast<char*>(request.data());
  if (ioctl(control.number(), SIOCETHTOOL, &call) < 0) throw SystemError(env, "SIOCETHTOOL");
  return request;
}

uint32_t CountFeatures(const Napi::Value& device) {
  return Ethtool(device, {ETHTOOL_GSSET_INFO, 0, 1U << ETH_SS_FEATURES, 0}, 1).back();
}

// linkFeatures(interface) gives `{ name, isOn }` for each feature, in the order of their numbers.
Napi::Value LinkFeatures(const Napi::CallbackInfo& info) {
  const uint32_t count = CountFeatures(info[0]);
  const uint32_t blocks = (count + 31) / 32;
  constexpr size_t kNameWords = ETH_GSTRING_LEN / 4;
  const Request names = Ethtool(info[0], {ETHTOOL_GSTRINGS, ETH_SS_FEATURES, count}, count * kNameWords);
  const Request states = Ethtool(info[0], {ETHTOOL_GFEATURES, blocks}, size_t{blocks} * 4);
  const auto* state = reinterpret_cast<const ethtool_get_features_block*>(&states[2]);
  Napi::Array features = Napi::Array::New(info.Env(), count);
  for (uint32_t number = 0; number < count; number++) {
    const auto* name = reinterpret_cast<const char*>(&names[3 + number * kNameWords]);
    Napi::Object feature = Napi::Object::New(info.Env());
    feature["name"] = std::string(name, strnlen(name, ETH_GSTRING_LEN));
    feature["isOn"] = (state[number / 32].active >> number % 32 & 1) != 0;
    features[number] = feature;
  }
  return features;
}

// requestLinkFeature(interface, number, isOn). The driver is free to ignore the request.
void RequestLinkFeature(const Napi::CallbackInfo& info) {
  const uint32_t count = CountFeatures(info[0]);
  const uint32_t blocks = (count + 31) / 32;
  const size_t number = IntegerArgument(info[1], static_cast<int32_t>(count) - 1, "feature");
  Request request = {ETHTOOL_SFEATURES, blocks};
  request.resize(2 + size_t{blocks} * 2);
  const uint32_t bit = 1U << number % 32;
  request[2 + number / 32 * 2] = bit;
  request[3 + number / 32 * 2] = FlagArgument(info[2]) ? bit : 0;
  Ethtool(info[0], request, 0);
}

}  // namespace

void ExportLinkFeatures(Napi::Env env, Napi::Object exports) {
  exports["linkFeatures"] = Napi::Function::New<LinkFeatures>(env);
  exports["requestLinkFeature"] = Napi::Function::New<RequestLinkFeature>(env);
}

}  // namespace sblp
