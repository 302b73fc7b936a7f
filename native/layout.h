// The addon's views of the shared table and of a batch of packets.
#pragma once

#include <cstddef>

#include "layout_constants.h"

namespace sblp {

// The regions of the shared table, and this reader's own counters.
struct Table {
  const uint32_t* heap;
  const uint32_t* tunnels;
  const uint32_t* rules;
  double* counters;

  // The node that a link leads to. Every node starts on a cache line.
  const uint32_t* At(uint32_t link) const {
    return reinterpret_cast<const uint32_t*>(reinterpret_cast<const uint8_t*>(heap) +
                                             (link & -CacheLine::bytes));
  }
};

// For the words that the main thread may change while a worker reads them.
inline uint32_t Load(const uint32_t& word) { return __atomic_load_n(&word, __ATOMIC_ACQUIRE); }

// Makes the compiler reload from memory what was stored before. Otherwise it extracts single lanes from the
// vector register that it stored, which is slower than loading them.
inline void CompilerBarrier() { asm("" ::: "memory"); }

inline uint32_t TagOf(uint32_t link) { return link & Link::tagMask; }
inline uint32_t NumberOf(uint32_t link) { return link >> Link::tagBits; }
inline uint32_t RuleLink(uint32_t rule) { return rule << Link::tagBits; }

// A node of a decision tree that a packet has yet to try.
struct Visit {
  uint32_t packet;
  uint32_t link;
};

// A view of a PacketBatch: the memory that holds the packets, and the columns that describe them.
struct Packets {
  uint8_t* data;
  uint64_t size;
  uint32_t* columns;
  uint32_t count;

  uint32_t& At(int32_t column, uint32_t index) const {
    return columns[column * size_t{Batch::capacity} + index];
  }
  uint32_t& offset(uint32_t index) const { return At(Column::offsets, index); }
  uint32_t& length(uint32_t index) const { return At(Column::lengths, index); }
  uint32_t& verdict(uint32_t index) const { return At(Column::verdicts, index); }
  uint32_t& rule(uint32_t index) const { return At(Column::rules, index); }
  uint32_t& ip_offset(uint32_t index) const { return At(Column::ipOffsets, index); }
  uint32_t& ip_length(uint32_t index) const { return At(Column::ipLengths, index); }

  bool Holds(uint64_t start, uint64_t bytes) const { return start <= size && bytes <= size - start; }
};

}  // namespace sblp
