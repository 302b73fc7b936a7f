// The AF_XDP sockets on one queue of a network device (the kernel's networking/af_xdp.rst).
#pragma once

#include <deque>

#include "descriptor.h"
#include "xdp_frames.h"
#include "xdp_ring.h"

namespace sblp {

// src/userplane/xdp/umem.ts sizes the UMEM by these.
constexpr uint32_t kXdpReceiveFrames = 4096;
constexpr uint32_t kXdpTransmitFrames = 1024;

struct XdpFailure {
  const char* call;
  int number;
};

struct XdpSocket {
  explicit XdpSocket(int number) : descriptor(number) {}

  Descriptor descriptor;
  XdpRing<xdp_desc, kXdpReceiveFrames> received;
};

// A queue has one fill ring, one completion ring, and one transmit ring on its first socket. Where Gi and Gn
// share the device, a second socket adds a receive ring. Opening a socket throws an `XdpFailure`.
class XdpQueue {
 public:
  // `sibling` is a queue in the same mode that has registered the frames with the kernel, or null.
  XdpQueue(XdpFrames& frames, uint32_t device, uint32_t number, bool is_zero_copy, const XdpQueue* sibling);

  XdpSocket& AddSocket();

  std::deque<XdpSocket>& sockets() { return sockets_; }
  bool Is(uint32_t device, uint32_t number) const { return device == device_ && number == number_; }
  bool is_zero_copy() const { return is_zero_copy_; }
  bool is_device_gone() const { return is_device_gone_; }

  // Moves up to `most` frames from a socket's ring into the present batch, and calls `take` with each.
  template <typename Take>
  void Receive(XdpSocket& socket, uint32_t most, Take take) {
    const uint32_t first = socket.received.consumer();
    const uint32_t count = std::min(socket.received.producer() - first, most);
    for (uint32_t item = 0; item < count; item++) {
      const xdp_desc frame = socket.received[first + item];
      frames_.Hold(frame.addr);
      take(frame);
    }
    if (count > 0) socket.received.ConsumeUpTo(first + count);
    lent_ -= count;
    Refill();
    PromptIfNeeded();
  }

  // How many frames `Stage` may be given before the next `Submit`.
  uint32_t TransmitRoom();

  void Stage(uint32_t address, uint32_t length) {
    frames_.MarkTransmitting(address);
    transmit_[submitted_++] = {address, length, 0};
  }

  // Hands the staged frames to the kernel. Returns how many frames the device refused.
  uint32_t Submit();

  // Makes the kernel work on the transmit ring, and returns its `errno` or zero.
  int Prompt();

  uint64_t submitted() const { return submitted_; }

  // The frames that have left or were discarded. It prompts the kernel if others remain.
  uint64_t Completed();

  // A descriptor cannot be taken back from the kernel, so this overwrites the frames with zeros.
  void Discard();

 private:
  XdpSocket& OpenSocket();
  void Bind(XdpSocket& socket, uint16_t flags, int shared) const;
  int descriptor() const { return sockets_.front().descriptor.number(); }
  void Refill();
  void PromptIfNeeded();
  void FreeCompleted();

  XdpFrames& frames_;
  uint32_t device_;
  uint32_t number_;
  bool is_zero_copy_;
  bool is_link_down_ = false;
  bool is_device_gone_ = false;
  std::deque<XdpSocket> sockets_;
  XdpRing<uint64_t, kXdpReceiveFrames> fill_;
  XdpRing<xdp_desc, kXdpTransmitFrames> transmit_;
  XdpRing<uint64_t, kXdpTransmitFrames> completion_;
  // The frames in the fill ring, in the driver or in a receive ring.
  uint32_t lent_ = 0;
  // Counts of frames since the queue was opened.
  uint64_t submitted_ = 0;
  uint64_t completed_ = 0;
  uint64_t discarded_up_to_ = 0;
};

}  // namespace sblp
