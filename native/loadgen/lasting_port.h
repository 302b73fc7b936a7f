#pragma once

#include <functional>
#include <stdexcept>

#include "../binding.h"
#include "tester_port.h"

namespace sblp {

// A port that stays open from its first trial until `close`: the kernel is slow to free an AF_XDP socket's
// queue, and a memif link takes time to come up.
class LastingPort : public Napi::ObjectWrap<LastingPort> {
 public:
  // new TesterPort(interface) sends through AF_XDP, and new TesterPort(socket, id, queues) is a memif client.
  explicit LastingPort(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    if (info[0].IsString()) {
      open_ = [path = info[0].ToString().Utf8Value(), id = IntegerArgument(info[1], INT32_MAX, "id"),
               queues = IntegerArgument(info[2], UINT8_MAX, "queues")] {
        return ConnectMemif(path, id, std::max(queues, 1));
      };
    } else {
      open_ = [interface = IntegerArgument(info[0], INT32_MAX, "interface")] {
        return TesterPort{OpenXdpSender(interface), nullptr};
      };
    }
    info.This().ToObject().TypeTag(&kTag);
  }

  void Close(const Napi::CallbackInfo& /*info*/) { port_ = {}; }

  // Either takes a TesterPort, or the index of an interface on which to open a packet socket.
  static std::shared_ptr<FrameSender> SenderArgument(const Napi::Value& value) {
    if (!IsInstance(value)) return OpenPacketSender(IntegerArgument(value, INT32_MAX, "ingress"));
    return Opened(value).sender;
  }

  static std::shared_ptr<FrameReceiver> ReceiverArgument(const Napi::Value& value) {
    if (!IsInstance(value)) return OpenPacketReceiver(IntegerArgument(value, INT32_MAX, "egress"));
    const TesterPort& port = Opened(value);
    if (!port.receiver) throw std::runtime_error("the tester's port only sends");
    return port.receiver;
  }

 private:
  static constexpr napi_type_tag kTag = {0x5f1c7a52d0b34e19, 0x9e64b8a1c2f7d305};

  static bool IsInstance(const Napi::Value& value) {
    return value.IsObject() && value.ToObject().CheckTypeTag(&kTag);
  }

  static const TesterPort& Opened(const Napi::Value& value) {
    LastingPort& self = *Unwrap(value.ToObject());
    if (!self.port_.sender) self.port_ = self.open_();
    // A port that both sends and receives is one object, to which it holds two pointers.
    if (self.port_.sender.use_count() > (self.port_.receiver ? 2 : 1))
      throw std::runtime_error("the tester's port is in use");
    return self.port_;
  }

  std::function<TesterPort()> open_;
  TesterPort port_;
};

}  // namespace sblp
