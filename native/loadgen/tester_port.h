// The tester's end of a link. Whatever fails here throws a std::runtime_error.
#pragma once

#include <memory>
#include <string>

#include "generator.h"
#include "sink.h"

namespace sblp {

class FrameSender {
 public:
  virtual ~FrameSender() = default;

  // Sends one burst of at most `count` frames, and gives how many the link took. Even with a count of zero it
  // moves on any frames that wait on our side.
  virtual uint32_t Send(Generator& generator, uint64_t count) = 0;
};

class FrameReceiver {
 public:
  virtual ~FrameReceiver() = default;

  // Hands waiting frames to the sink.
  virtual void Drain(Sink& sink) = 0;

  // Frames for which there was no room since the last call.
  virtual uint32_t TakeOverflow() = 0;

  // If so, frames are stamped only when `Drain` finds them, and any sleep would count as latency.
  virtual bool is_polled() const = 0;
};

struct TesterPort {
  std::shared_ptr<FrameSender> sender;
  std::shared_ptr<FrameReceiver> receiver;
};

std::shared_ptr<FrameSender> OpenPacketSender(int interface);
std::shared_ptr<FrameReceiver> OpenPacketReceiver(int interface);
std::shared_ptr<FrameSender> OpenXdpSender(int interface);
TesterPort ConnectMemif(const std::string& socket_path, uint32_t id, uint16_t queues);

}  // namespace sblp
