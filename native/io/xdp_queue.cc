#include "xdp_queue.h"

#include <net/if.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

namespace sblp {
namespace {

// The frames that one call transmits in copy mode, and XDP_MAX_TX_SKB_BUDGET, which raises that in
// Linux 6.17.
constexpr uint32_t kDefaultTransmitBudget = 32;
constexpr int kTransmitBudgetOption = 9;

void Require(bool has_succeeded, const char* call) {
  if (!has_succeeded) throw XdpFailure{call, errno};
}

template <typename Value>
bool SetOption(int socket, int option, const Value& value, int level = SOL_XDP) {
  return setsockopt(socket, level, option, &value, sizeof value) == 0;
}

xdp_mmap_offsets RingOffsets(int socket) {
  xdp_mmap_offsets offsets{};
  socklen_t length = sizeof offsets;
  Require(getsockopt(socket, SOL_XDP, XDP_MMAP_OFFSETS, &offsets, &length) == 0, "XDP_MMAP_OFFSETS");
  return offsets;
}

void Register(int socket, const XdpFrames& frames) {
  xdp_umem_reg umem;
  // Newer kernels read a field where older headers have padding.
  std::fill_n(reinterpret_cast<uint8_t*>(&umem), sizeof umem, 0);
  umem.addr = reinterpret_cast<uintptr_t>(frames.memory().data());
  umem.len = frames.memory().size();
  umem.chunk_size = frames.frame_bytes();
  Require(SetOption(socket, XDP_UMEM_REG, umem), "XDP_UMEM_REG");
}

}  // namespace

XdpQueue::XdpQueue(XdpFrames& frames, uint32_t device, uint32_t number, bool is_zero_copy,
                   const XdpQueue* sibling)
    : frames_(frames), device_(device), number_(number), is_zero_copy_(is_zero_copy) {
  XdpSocket& first = OpenSocket();
  const int socket = descriptor();
  if (sibling == nullptr) Register(socket, frames);
  Require(SetOption(socket, XDP_UMEM_FILL_RING, kXdpReceiveFrames), "XDP_UMEM_FILL_RING");
  Require(SetOption(socket, XDP_UMEM_COMPLETION_RING, kXdpTransmitFrames), "XDP_UMEM_COMPLETION_RING");
  Require(SetOption(socket, XDP_TX_RING, kXdpTransmitFrames), "XDP_TX_RING");
  const xdp_mmap_offsets offsets = RingOffsets(socket);
  Require(fill_.Map(socket, XDP_UMEM_PGOFF_FILL_RING, offsets.fr) &&
              completion_.Map(socket, XDP_UMEM_PGOFF_COMPLETION_RING, offsets.cr) &&
              transmit_.Map(socket, XDP_PGOFF_TX_RING, offsets.tx),
          "mmap");
  if (sibling == nullptr) {
    Bind(first, XDP_USE_NEED_WAKEUP | (is_zero_copy ? XDP_ZEROCOPY : XDP_COPY), 0);
  } else {
    Bind(first, XDP_SHARED_UMEM, sibling->descriptor());
  }
  // Both only spare system calls, so a refusal does no harm.
  SetOption(socket, kTransmitBudgetOption, kXdpTransmitFrames);
  SetOption(socket, SO_SNDBUFFORCE, kXdpTransmitFrames * frames.frame_bytes(), SOL_SOCKET);
  Refill();
}

XdpSocket& XdpQueue::AddSocket() {
  XdpSocket& socket = OpenSocket();
  Bind(socket, XDP_SHARED_UMEM, descriptor());
  return socket;
}

XdpSocket& XdpQueue::OpenSocket() {
  const int number = socket(AF_XDP, SOCK_RAW | SOCK_CLOEXEC, 0);
  Require(number >= 0, "socket");
  XdpSocket& socket = sockets_.emplace_back(number);
  Require(SetOption(number, XDP_RX_RING, kXdpReceiveFrames), "XDP_RX_RING");
  Require(socket.received.Map(number, XDP_PGOFF_RX_RING, RingOffsets(number).rx), "mmap");
  return socket;
}

void XdpQueue::Bind(XdpSocket& socket, uint16_t flags, int shared) const {
  const sockaddr_xdp address{AF_XDP, flags, device_, number_, static_cast<uint32_t>(shared)};
  Require(bind(socket.descriptor.number(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0,
          "bind");
}

void XdpQueue::Refill() {
  if (lent_ == kXdpReceiveFrames) return;
  const uint32_t first = fill_.producer();
  // The kernel publishes its position late, so the ring may have less room than there are frames missing.
  const uint32_t room = kXdpReceiveFrames - std::max(lent_, first - fill_.consumer());
  const uint32_t count = std::min<size_t>(room, frames_.free_count());
  for (uint32_t item = 0; item < count; item++) fill_[first + item] = frames_.Allocate();
  if (count > 0) fill_.ProduceUpTo(first + count);
  lent_ += count;
}

void XdpQueue::PromptIfNeeded() {
  const bool has_unread_frames = transmit_.consumer() != static_cast<uint32_t>(submitted_);
  const bool is_needed =
      (has_unread_frames && transmit_.needs_wake_up()) || (is_zero_copy_ && fill_.needs_wake_up());
  if (is_needed && !is_link_down_) Prompt();
}

void XdpQueue::FreeCompleted() {
  const uint32_t count = completion_.producer() - static_cast<uint32_t>(completed_);
  if (count == 0) return;
  for (uint32_t item = 0; item < count; item++) frames_.Free(completion_[completed_++]);
  completion_.ConsumeUpTo(completed_);
}

uint32_t XdpQueue::TransmitRoom() {
  if (is_link_down_) Prompt();
  FreeCompleted();
  return is_link_down_ ? 0 : kXdpTransmitFrames - (submitted_ - completed_);
}

uint32_t XdpQueue::Submit() {
  const uint32_t staged = static_cast<uint32_t>(submitted_) - transmit_.producer();
  if (staged == 0) return 0;
  transmit_.ProduceUpTo(submitted_);
  if (is_zero_copy_ && !transmit_.needs_wake_up()) return 0;
  // In copy mode a call ends with EBUSY after a frame that the driver dropped, and with EAGAIN at its budget
  // or when the driver is busy. Frames that remain go with a later call.
  uint32_t refused = 0;
  for (uint32_t calls = 0; refused < staged && calls <= refused + staged / kDefaultTransmitBudget; calls++) {
    const int error = Prompt();
    if (is_link_down_) {
      Discard();
      return staged;
    }
    if (is_zero_copy_ || (error != EBUSY && error != EAGAIN)) break;
    if (error == EBUSY) refused++;
  }
  FreeCompleted();
  return refused;
}

int XdpQueue::Prompt() {
  const int error = sendto(descriptor(), nullptr, 0, MSG_DONTWAIT, nullptr, 0) < 0 ? errno : 0;
  // A zero-copy driver also answers ENXIO while it resets, but only a deleted device unbinds the socket.
  is_link_down_ = error == ENETDOWN || error == ENXIO;
  std::array<char, IF_NAMESIZE> name{};
  is_device_gone_ = error == ENXIO && (!is_zero_copy_ || if_indextoname(device_, name.data()) == nullptr);
  return error;
}

uint64_t XdpQueue::Completed() {
  FreeCompleted();
  if (std::max(completed_, discarded_up_to_) != submitted_) {
    Prompt();
    FreeCompleted();
  }
  return std::max(completed_, discarded_up_to_);
}

void XdpQueue::Discard() {
  FreeCompleted();
  for (uint64_t position = std::max(completed_, discarded_up_to_); position < submitted_; position++)
    frames_.EraseIfTransmitting(transmit_[position].addr, transmit_[position].len);
  discarded_up_to_ = submitted_;
}

}  // namespace sblp
