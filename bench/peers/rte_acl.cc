// DPDK's rte_acl as a peer of the benchmark. bench/src/rte-acl.ts drives it.
//
//   rte_acl RULES PACKETS
//
// RULES is text: the fields, the rules and the packets' offsets, each list behind its length. PACKETS is
// raw memory. It prints the milliseconds that building took, then answers each line with a line:
//
//   time ALGORITHM BURST SECONDS   packets a second
//   answer ALGORITHM BURST         for each packet, the number of the rule that it matched, or 0
//
// The answer to either is `unsupported` if the processor does not run that algorithm.

#include <rte_acl.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_malloc.h>
#include <sched.h>
#include <sys/mman.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

using Clock = std::chrono::steady_clock;
using Packets = std::vector<const uint8_t*>;

// For the packets and the tries. DPDK writes to all of it at the start.
constexpr size_t kHeapBytes = size_t{512} << 20;
constexpr size_t kHugePageBytes = size_t{2} << 20;

double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

void Require(bool succeeded, const std::string& action, int error) {
  if (!succeeded) throw std::runtime_error(action + ": " + rte_strerror(error));
}

void StartDpdk() {
  std::vector<std::string> words = {"rte_acl",          "--no-huge",      "--no-pci",
                                    "--no-shconf",      "--no-telemetry", "--force-max-simd-bitwidth=512",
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
int CreateHeap() {
  const char* name = "benchmark";
  void* mapping =
      mmap(nullptr, kHeapBytes + kHugePageBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  Require(mapping != MAP_FAILED, "mapping the heap", errno);
  void* heap = RTE_PTR_ALIGN_CEIL(mapping, kHugePageBytes);
  madvise(heap, kHeapBytes, MADV_HUGEPAGE);
  const bool created = rte_malloc_heap_create(name) == 0 &&
                       rte_malloc_heap_memory_add(name, heap, kHeapBytes, nullptr, 0, kHugePageBytes) == 0;
  Require(created, "creating the heap", rte_errno);
  return rte_malloc_heap_get_socket(name);
}

uint32_t ReadNumber(std::istream& input) {
  uint32_t number = 0;
  if (!(input >> number)) throw std::runtime_error("the rules end where a number should follow");
  return number;
}

rte_acl_config ReadFields(std::istream& input) {
  rte_acl_config config{};
  config.num_categories = 1;
  config.num_fields = ReadNumber(input);
  Require(config.num_fields <= RTE_ACL_MAX_FIELDS, "reading the fields", E2BIG);
  for (uint32_t index = 0; index < config.num_fields; index++) {
    rte_acl_field_def& field = config.defs[index];
    field.field_index = index;
    field.type = ReadNumber(input);
    field.size = ReadNumber(input);
    field.input_index = ReadNumber(input);
    field.offset = ReadNumber(input);
  }
  return config;
}

// The earlier rule wins.
rte_acl_ctx* ReadRules(std::istream& input, uint32_t fields, int socket) {
  const uint32_t count = ReadNumber(input);
  const rte_acl_param parameters = {"rules", socket, static_cast<uint32_t>(RTE_ACL_RULE_SZ(fields)), count};
  rte_acl_ctx* context = rte_acl_create(&parameters);
  Require(context != nullptr, "creating the context", rte_errno);
  for (uint32_t index = 0; index < count; index++) {
    RTE_ACL_RULE_DEF(Rule, RTE_ACL_MAX_FIELDS) rule{};
    rule.data.category_mask = 1;
    rule.data.priority = static_cast<int32_t>(count - index);
    rule.data.userdata = ReadNumber(input);
    // On a little-endian processor the union's narrower members are the low octets of this one.
    for (uint32_t field = 0; field < fields; field++) {
      rule.field[field].value.u32 = ReadNumber(input);
      rule.field[field].mask_range.u32 = ReadNumber(input);
    }
    const int status = rte_acl_add_rules(context, reinterpret_cast<const rte_acl_rule*>(&rule), 1);
    Require(status == 0, "adding a rule", -status);
  }
  return context;
}

Packets ReadPackets(std::istream& offsets, const char* path, int socket) {
  const size_t size = std::filesystem::file_size(path);
  void* memory = rte_malloc_socket(nullptr, size, RTE_CACHE_LINE_SIZE, socket);
  Require(memory != nullptr, "allocating the packets", ENOMEM);
  std::ifstream file(path, std::ios::binary);
  file.read(static_cast<char*>(memory), static_cast<std::streamsize>(size));
  Require(file.good(), "reading the packets", EIO);
  Packets packets(ReadNumber(offsets));
  for (const uint8_t*& packet : packets) packet = static_cast<const uint8_t*>(memory) + ReadNumber(offsets);
  return packets;
}

// Every burst overwrites the same answers, as an application's would, unless `answers` holds them all.
void Pass(const rte_acl_ctx* context, Packets& packets, size_t burst, std::vector<uint32_t>& answers) {
  const bool keeps_all = answers.size() == packets.size();
  for (size_t first = 0; first < packets.size(); first += burst) {
    const size_t count = std::min(burst, packets.size() - first);
    rte_acl_classify(context, &packets[first], &answers[keeps_all ? first : 0], count, 1);
  }
}

void PrintRate(const rte_acl_ctx* context, Packets& packets, size_t burst, double seconds) {
  std::vector<uint32_t> answers(burst);
  const Clock::time_point start = Clock::now();
  size_t classified = 0;
  do {
    Pass(context, packets, burst, answers);
    classified += packets.size();
  } while (SecondsSince(start) < seconds);
  std::cout << static_cast<double>(classified) / SecondsSince(start);
}

void PrintAnswers(const rte_acl_ctx* context, Packets& packets, size_t burst) {
  std::vector<uint32_t> answers(packets.size());
  Pass(context, packets, burst, answers);
  for (const uint32_t answer : answers) std::cout << answer << ' ';
}

void Serve(rte_acl_ctx* context, Packets& packets) {
  const std::map<std::string, enum rte_acl_classify_alg> algorithms = {
      {"scalar", RTE_ACL_CLASSIFY_SCALAR},       {"sse", RTE_ACL_CLASSIFY_SSE},
      {"avx2", RTE_ACL_CLASSIFY_AVX2},           {"neon", RTE_ACL_CLASSIFY_NEON},
      {"avx512x16", RTE_ACL_CLASSIFY_AVX512X16}, {"avx512x32", RTE_ACL_CLASSIFY_AVX512X32},
  };
  std::string command;
  std::string algorithm;
  size_t burst = 0;
  while (std::cin >> command >> algorithm >> burst) {
    double seconds = 0;
    if (command == "time") std::cin >> seconds;
    if (rte_acl_set_ctx_classify(context, algorithms.at(algorithm)) != 0) {
      std::cout << "unsupported";
    } else if (command == "time") {
      PrintRate(context, packets, burst, seconds);
    } else {
      PrintAnswers(context, packets, burst);
    }
    std::cout << '\n' << std::flush;
  }
}

void Run(const char* rules_path, const char* packets_path) {
  StartDpdk();
  const int socket = CreateHeap();
  std::ifstream input(rules_path);
  const rte_acl_config config = ReadFields(input);
  rte_acl_ctx* context = ReadRules(input, config.num_fields, socket);
  Packets packets = ReadPackets(input, packets_path, socket);

  const Clock::time_point start = Clock::now();
  const int status = rte_acl_build(context, &config);
  Require(status == 0, "building the tries", -status);
  std::cout << SecondsSince(start) * 1e3 << '\n' << std::flush;
  Serve(context, packets);
}

}  // namespace

int main(int count, char** arguments) {
  try {
    if (count != 3) throw std::runtime_error("usage: rte_acl RULES PACKETS");
    Run(arguments[1], arguments[2]);
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "rte_acl: " << error.what() << '\n';
    return 1;
  }
}
