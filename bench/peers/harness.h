// What the DPDK peers of the benchmark share. bench/src/suite/peer.ts drives them.
//
//   PEER RULES OFFSETS LENGTHS PACKETS HEAP_MEBIBYTES
//
// RULES, OFFSETS and LENGTHS hold 32-bit words, and PACKETS is raw memory. A peer prints the milliseconds
// that building took, or `out of memory`. Then it answers each line with a line:
//
//   time ALGORITHM BURST SECONDS   packets a second
//   answer ALGORITHM BURST         from a classifier, the rule that each packet matched, counting from 1, or
//                                  else 0; from the pipeline, each frame that it sent, in hexadecimal
//
// The answer to either is `unsupported` if the processor does not run that algorithm.

#pragma once

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_malloc.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <new>
#include <stdexcept>
#include <string>
#include <vector>

namespace harness {

using Clock = std::chrono::steady_clock;

struct Trace {
  std::vector<const uint8_t*> packets;
  std::vector<uint32_t> lengths;
};

constexpr size_t kHugePageBytes = size_t{2} << 20;
constexpr size_t kMaxBurst = 1024;

inline double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

inline void Require(bool succeeded, const std::string& action, int error) {
  if (succeeded) return;
  if (error == ENOMEM) throw std::bad_alloc();
  throw std::runtime_error(action + ": " + rte_strerror(error));
}

// A build that outgrows the machine should fail, and not wake the kernel's OOM killer.
inline void LimitMemory() {
  const rlim_t half = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / 2;
  rlimit limit{};
  getrlimit(RLIMIT_DATA, &limit);
  limit.rlim_cur = std::min(limit.rlim_cur, half);
  setrlimit(RLIMIT_DATA, &limit);
}

inline void StartDpdk() {
  std::vector<std::string> words = {"peer",
                                    "--no-huge",
                                    "--no-pci",
                                    "--no-shconf",
                                    "--no-telemetry",
                                    "--force-max-simd-bitwidth=512",
                                    "--log-level=error"};
  std::vector<char*> arguments;
  arguments.reserve(words.size());
  for (std::string& word : words) arguments.push_back(word.data());

  // DPDK pins this thread to the first core, busy or not. Our side may run on any.
  cpu_set_t cores;
  sched_getaffinity(0, sizeof cores, &cores);
  const int parsed = rte_eal_init(static_cast<int>(arguments.size()), arguments.data());
  Require(parsed >= 0, "starting DPDK", rte_errno);
  sched_setaffinity(0, sizeof cores, &cores);
}

// Our table asks for transparent huge pages, which DPDK's own heap does not get under --no-huge.
// Returns the socket by which DPDK knows a heap that asks for them too.
inline int CreateHeap(size_t bytes) {
  const char* name = "benchmark";
  void* mapping =
      mmap(nullptr, bytes + kHugePageBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  Require(mapping != MAP_FAILED, "mapping the heap", errno);
  void* heap = RTE_PTR_ALIGN_CEIL(mapping, kHugePageBytes);
  madvise(heap, bytes, MADV_HUGEPAGE);
  const bool created = rte_malloc_heap_create(name) == 0 &&
                       rte_malloc_heap_memory_add(name, heap, bytes, nullptr, 0, kHugePageBytes) == 0;
  Require(created, "creating the heap", rte_errno);
  return rte_malloc_heap_get_socket(name);
}

template <typename Item>
Item* Allocate(size_t count, int socket) {
  void* memory = rte_zmalloc_socket(nullptr, count * sizeof(Item), RTE_CACHE_LINE_SIZE, socket);
  Require(memory != nullptr, "allocating", ENOMEM);
  return static_cast<Item*>(memory);
}

inline void ReadFile(const std::string& path, void* memory, size_t size) {
  std::ifstream file(path, std::ios::binary);
  file.read(static_cast<char*>(memory), static_cast<std::streamsize>(size));
  Require(file.good(), "reading " + path, EIO);
}

// A file of words, taken one after the other.
class Words {
 public:
  explicit Words(const std::string& path) : words_(std::filesystem::file_size(path) / sizeof(uint32_t)) {
    ReadFile(path, words_.data(), words_.size() * sizeof(uint32_t));
  }

  [[nodiscard]] bool AtEnd() const { return next_ == words_.size(); }

  uint32_t Next() {
    if (AtEnd()) throw std::runtime_error("a file ends where a number should follow");
    return words_[next_++];
  }

 private:
  std::vector<uint32_t> words_;
  size_t next_ = 0;
};

inline Trace ReadTrace(Words offsets, Words lengths, const std::string& path, int socket) {
  const size_t size = std::filesystem::file_size(path);
  auto* memory = Allocate<uint8_t>(size, socket);
  ReadFile(path, memory, size);
  Trace trace;
  while (!offsets.AtEnd()) {
    trace.packets.push_back(memory + offsets.Next());
    trace.lengths.push_back(lengths.Next());
  }
  return trace;
}

// A peer with its rules read.
class Peer {
 public:
  virtual ~Peer() = default;
  // The part that is timed as compiling.
  virtual void Build() = 0;
  // False if the processor does not run that algorithm.
  virtual bool Choose(const std::string& algorithm) = 0;
  // Runs for at least that long, and gives packets a second.
  virtual double Time(Trace& trace, size_t burst, double seconds) = 0;
  virtual void PrintAnswers(Trace& trace, size_t burst) = 0;
};

// A peer that only reads packets, so that it can take them where they lie.
class Classifier : public Peer {
 public:
  double Time(Trace& trace, size_t burst, double seconds) final {
    std::vector<uint32_t> answers(burst);
    const Clock::time_point start = Clock::now();
    size_t classified = 0;
    do {
      Pass(trace.packets, burst, answers);
      classified += trace.packets.size();
    } while (SecondsSince(start) < seconds);
    return static_cast<double>(classified) / SecondsSince(start);
  }

  void PrintAnswers(Trace& trace, size_t burst) final {
    std::vector<uint32_t> answers(trace.packets.size());
    Pass(trace.packets, burst, answers);
    for (const uint32_t answer : answers) std::cout << answer << ' ';
  }

 private:
  // It is called once for each burst.
  virtual void Classify(const uint8_t** packets, uint32_t* answers, size_t count) = 0;

  // Every burst overwrites the same answers, as an application's would, unless `answers` holds them all.
  void Pass(std::vector<const uint8_t*>& packets, size_t burst, std::vector<uint32_t>& answers) {
    const bool keeps_all = answers.size() == packets.size();
    for (size_t first = 0; first < packets.size(); first += burst) {
      Classify(&packets[first], &answers[keeps_all ? first : 0], std::min(burst, packets.size() - first));
    }
  }
};

inline void Serve(Peer& peer, Trace& trace) {
  std::string command;
  std::string algorithm;
  size_t burst = 0;
  while (std::cin >> command >> algorithm >> burst) {
    Require(burst > 0 && burst <= kMaxBurst, "reading the burst", EINVAL);
    double seconds = 0;
    if (command == "time") std::cin >> seconds;
    if (!peer.Choose(algorithm)) {
      std::cout << "unsupported";
    } else if (command == "time") {
      std::cout << peer.Time(trace, burst, seconds);
    } else {
      peer.PrintAnswers(trace, burst);
    }
    std::cout << '\n' << std::flush;
  }
}

// `read` takes the rules and the heap's socket, and gives a pointer to a peer.
template <typename Read>
int Main(int count, char** arguments, Read read) {
  try {
    if (count != 6) throw std::runtime_error("expected RULES OFFSETS LENGTHS PACKETS HEAP_MEBIBYTES");
    StartDpdk();
    LimitMemory();
    const int socket = CreateHeap(RTE_ALIGN_CEIL(std::stoul(arguments[5]) << 20, kHugePageBytes));
    Words rules(arguments[1]);
    const auto peer = read(rules, socket);
    Trace trace = ReadTrace(Words(arguments[2]), Words(arguments[3]), arguments[4], socket);

    const Clock::time_point start = Clock::now();
    peer->Build();
    std::cout << SecondsSince(start) * 1e3 << '\n' << std::flush;
    Serve(*peer, trace);
    return 0;
  } catch (const std::bad_alloc&) {
    std::cout << "out of memory\n";
  } catch (const std::exception& error) {
    std::cerr << arguments[0] << ": " << error.what() << '\n';
  }
  return 1;
}

}  // namespace harness
