// The wire format of memif 2.0, the shared-memory link of DPDK and VPP. All fields are in the host's order.
//
// On a SOCK_SEQPACKET socket the server sends Hello. The client sends Init, an AddRegion with each memory
// file and an AddRing with each ring's eventfd, and waits for an Ack to each. Its Connect gets Connected.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace sblp::memif {

constexpr uint16_t kVersion = 0x0200;
constexpr uint32_t kCookie = 0x3e31f20;
constexpr uint8_t kEthernetMode = 0;

// The interface ids that the GGSN serves.
constexpr uint32_t kGiId = 0;
constexpr uint32_t kGnId = 1;

enum class MessageType : uint16_t {
  kAck = 1,
  kHello,
  kInit,
  kAddRegion,
  kAddRing,
  kConnect,
  kConnected,
  kDisconnect,
};

// Text is padded with zeros, but a peer may leave none.
using Name = std::array<char, 32>;

#pragma pack(push, 1)

// The limits on regions and rings are highest indices, not counts.
struct Hello {
  Name name;
  uint16_t min_version;
  uint16_t max_version;
  uint16_t max_region;
  uint16_t max_ring_to_client;
  uint16_t max_ring_to_server;
  uint8_t max_log2_ring_size;
};

struct Init {
  uint16_t version;
  uint32_t id;
  uint8_t mode;
  std::array<char, 24> secret;
  Name name;
};

struct AddRegion {
  uint16_t index;
  uint64_t size;
};

struct AddRing {
  static constexpr uint16_t kToServer = 1;

  uint16_t flags;
  uint16_t index;
  uint16_t region;
  uint32_t offset;
  uint8_t log2_size;
  uint16_t private_header_size;
};

struct Disconnect {
  uint32_t code;
  std::array<char, 96> reason;
};

struct Message {
  MessageType type;
  union {
    // First, so that `Message{type}` clears the whole body.
    std::array<uint8_t, 126> body;
    Hello hello;
    Init init;
    AddRegion add_region;
    AddRing add_ring;
    // Of Connect and Connected.
    Name interface_name;
    Disconnect disconnect;
  };
};

#pragma pack(pop)

struct BufferDescriptor {
  // The frame goes on in the next slot's buffer.
  static constexpr uint16_t kNext = 1;

  uint16_t flags;
  uint16_t region;
  // Of the data, or of the room in an empty buffer that the client offers.
  uint32_t length;
  uint32_t offset;
  uint32_t metadata;
};

// The descriptors follow it. The client writes `head` and the server `tail`, and both count slots modulo
// 65,536. Towards the server, the slots from tail to head hold frames. Towards the client they hold empty
// buffers, which the server fills and passes with its tail.
struct RingHeader {
  // Set by a receiver that polls, so that the sender does not write to the ring's eventfd.
  static constexpr uint16_t kMaskInterrupt = 1;

  uint32_t cookie;
  uint16_t flags;
  uint16_t head;
  std::array<uint8_t, 56> padding_after_head;
  uint16_t tail;
  std::array<uint8_t, 62> padding_after_tail;
};

static_assert(sizeof(Message) == 128 && sizeof(BufferDescriptor) == 16);
static_assert(sizeof(RingHeader) == 128 && offsetof(RingHeader, tail) == 64);

}  // namespace sblp::memif
