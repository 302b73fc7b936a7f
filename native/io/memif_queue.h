// What the main thread, which accepts memif clients, shares with the workers, which use their rings.
#pragma once

#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include <chrono>
#include <deque>

#include "descriptor.h"
#include "memif_memory.h"

namespace sblp::memif {

struct Receiver {
  Receiver(RingHeader* header, uint8_t log2_size, int event) : ring(header, log2_size), interrupt(event) {}

  ReceiveRing ring;
  Descriptor interrupt;
};

// Workers share one if the client has fewer rings than we have workers.
struct alignas(CacheLine::bytes) Transmitter {
  Transmitter(RingHeader* header, uint8_t log2_size, int event) : ring(header, log2_size), interrupt(event) {}

  std::mutex mutex;
  TransmitRing ring;
  Descriptor interrupt;
  // Whether the last wait for buffers was in vain.
  bool is_stalled = false;
};

// All that one client has given us for one interface.
struct Connection {
  explicit Connection(int control_socket) : socket(control_socket) {}

  // Has the main thread end the connection, by making its socket readable.
  void CheckFor(const char* ring_fault) {
    const char* cause = memory.has_shrunk() ? "a memory file has shrunk" : ring_fault;
    const char* none = nullptr;
    if (cause != nullptr && fault.compare_exchange_strong(none, cause)) shutdown(socket.number(), SHUT_RD);
  }

  Descriptor socket;
  Memory memory;
  std::deque<Receiver> receivers;
  std::deque<Transmitter> transmitters;
  std::atomic<const char*> fault = nullptr;
};

// One worker's rings on one interface. It outlives both clients and workers, so that either can be replaced.
// The main thread contends for its lock only then.
class alignas(CacheLine::bytes) Queue {
 public:
  // Readable when a frame has come while interrupts were unmasked.
  int descriptor() const { return interrupts_.number(); }

  // Each receive ring goes to one worker, and each worker gets one transmit ring.
  bool Attach(Connection& connection, size_t worker, size_t workers) {
    const std::lock_guard lock(mutex_);
    connection_ = &connection;
    transmitter_ = &connection.transmitters[worker % connection.transmitters.size()];
    for (size_t index = worker; index < connection.receivers.size(); index += workers) {
      Receiver* receiver = receivers_.emplace_back(&connection.receivers[index]);
      // By edge, since reading the client's eventfd could block. EPOLLOUT wakes the worker once at the start.
      epoll_event event{EPOLLIN | EPOLLOUT | EPOLLET, {}};
      if (epoll_ctl(descriptor(), EPOLL_CTL_ADD, receiver->interrupt.number(), &event) < 0) return false;
    }
    return true;
  }

  // The client keeps its memory, so frames that it has not taken are discarded.
  void Detach() {
    const std::lock_guard lock(mutex_);
    if (connection_ == nullptr) return;
    for (const Receiver* receiver : receivers_)
      epoll_ctl(descriptor(), EPOLL_CTL_DEL, receiver->interrupt.number(), nullptr);
    receivers_.clear();
    UseTransmitter([&](TransmitRing& ring) {
      ring.Discard();
      earlier_slots_ += ring.submitted();
    });
    connection_ = nullptr;
  }

  void Receive(Intake& intake) {
    const std::lock_guard lock(mutex_);
    // The first ring can fill the batch, so they take turns at being first.
    if (receivers_.size() > 1) std::rotate(receivers_.begin(), receivers_.begin() + 1, receivers_.end());
    UseReceivers([&](ReceiveRing& ring) { ring.Receive(connection_->memory.regions(), intake); });
  }

  void MaskInterrupts() {
    const std::lock_guard lock(mutex_);
    UseReceivers([](ReceiveRing& ring) { ring.MaskInterrupt(true); });
  }

  // False if frames are waiting.
  bool UnmaskInterrupts() {
    std::array<epoll_event, 16> events{};
    epoll_wait(descriptor(), events.data(), events.size(), 0);
    const std::lock_guard lock(mutex_);
    bool is_empty = true;
    UseReceivers([&](ReceiveRing& ring) {
      ring.MaskInterrupt(false);
      is_empty = ring.IsEmpty() && is_empty;
    });
    return is_empty;
  }

  void Send(const Packets& packets, std::span<const uint32_t> indices, uint32_t header) {
    const std::lock_guard lock(mutex_);
    UseTransmitter([&](TransmitRing& ring) {
      const auto send = [&] {
        const size_t sent = ring.Send(connection_->memory.regions(), packets, indices, header);
        indices = indices.subspan(sent);
        if (sent == 0) return;
        transmitter_->is_stalled = false;
        if (ring.WantsInterrupt()) Interrupt();
      };
      send();
      if (indices.empty() || transmitter_->is_stalled) return;
      const auto deadline = std::chrono::steady_clock::now() + kWaitForBuffers;
      while (!indices.empty() && std::chrono::steady_clock::now() < deadline) send();
      transmitter_->is_stalled = !indices.empty();
    });
    for (const uint32_t index : indices) packets.verdict(index) = VerdictCode::sendFailed;
  }

  // Both count slots, over all clients so far.
  uint64_t Submitted() {
    const std::lock_guard lock(mutex_);
    uint64_t slots = earlier_slots_;
    UseTransmitter([&](const TransmitRing& ring) { slots += ring.submitted(); });
    return slots;
  }

  uint64_t Completed() {
    const std::lock_guard lock(mutex_);
    uint64_t slots = earlier_slots_;
    UseTransmitter([&](TransmitRing& ring) { slots += ring.Completed(); });
    return slots;
  }

  void Discard() {
    const std::lock_guard lock(mutex_);
    UseTransmitter([](TransmitRing& ring) { ring.Discard(); });
  }

 private:
  // A client that polls frees buffers within this time, and the wait slows its sending instead of losing
  // frames. One that does not is not waited for again until it has made room.
  static constexpr std::chrono::microseconds kWaitForBuffers{200};

  template <typename Action>
  void UseReceivers(Action action) {
    for (Receiver* receiver : receivers_) {
      const Memory::Access access(connection_->memory);
      action(receiver->ring);
      connection_->CheckFor(receiver->ring.fault());
    }
  }

  template <typename Action>
  void UseTransmitter(Action action) {
    if (connection_ == nullptr) return;
    const std::lock_guard lock(transmitter_->mutex);
    const Memory::Access access(connection_->memory);
    action(transmitter_->ring);
    connection_->CheckFor(transmitter_->ring.fault());
  }

  // The client chooses whether a write to its descriptor blocks when there is no room.
  void Interrupt() const {
    pollfd event{transmitter_->interrupt.number(), POLLOUT, 0};
    if (poll(&event, 1, 0) == 1 && event.revents == POLLOUT) eventfd_write(event.fd, 1);
  }

  std::mutex mutex_;
  Descriptor interrupts_{epoll_create1(EPOLL_CLOEXEC)};
  Connection* connection_ = nullptr;
  std::vector<Receiver*> receivers_;
  Transmitter* transmitter_ = nullptr;
  uint64_t earlier_slots_ = 0;
};

// The queues of one interface id.
struct Interface {
  std::deque<Queue> queues;
  bool is_connected = false;
};

using Interfaces = std::array<Interface, 2>;

}  // namespace sblp::memif
