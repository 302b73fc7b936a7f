#include "ethernet_sender.h"

namespace sblp {
namespace {

// One thread's sending of finished frames on an Ethernet interface.
class RawSender : public Napi::ObjectWrap<RawSender> {
 public:
  explicit RawSender(const Napi::CallbackInfo& info) : ObjectWrap(info), sender_(info[0]) {}

  // send(data, columns, end, first, header)
  void Send(const Napi::CallbackInfo& info) {
    const auto [packets, listed] = SendArguments(info);
    const uint32_t header = HeaderArgument(info[4]);
    for (const uint32_t index : listed) {
      const std::span<uint8_t> frame = FrameOf(packets, index, header);
      if (frame.empty()) {
        packets.verdict(index) = VerdictCode::sendFailed;
      } else {
        sender_.Add(packets, index, {}, frame);
      }
    }
    sender_.Flush(packets);
  }

 private:
  EthernetSender sender_;
};

}  // namespace

void ExportRawSender(Napi::Env env, Napi::Object exports) {
  exports["RawSender"] =
      RawSender::DefineClass(env, "RawSender", {RawSender::InstanceMethod<&RawSender::Send>("send")});
}

}  // namespace sblp
