// Written by `npm run generate` from src/engine/layout.ts, which explains each constant. Do not edit.
#pragma once

#include <cstdint>

namespace sblp {

namespace ActionFlags {
constexpr int32_t familyMask = 255;
constexpr int32_t dscpShift = 8;
}  // namespace ActionFlags

namespace AddressNode {
constexpr int32_t value = 0;
constexpr int32_t mask = 4;
constexpr int32_t cover = 8;
constexpr int32_t depth = 9;
constexpr int32_t slotMask = 10;
constexpr int32_t slots = 12;
}  // namespace AddressNode

namespace Bucket {
constexpr int32_t lastPassed = 0;
constexpr int32_t octetsPerMillisecond = 2;
constexpr int32_t spent = 3;
constexpr int32_t restedOctets = 1610612736;
}  // namespace Bucket

namespace Burst {
constexpr int32_t unlimited = -1;
constexpr int32_t ofSession = -2;
}  // namespace Burst

namespace CacheLine {
constexpr int32_t bytes = 64;
constexpr int32_t words = 16;
}  // namespace CacheLine

namespace Column {
constexpr int32_t offsets = 0;
constexpr int32_t lengths = 1;
constexpr int32_t verdicts = 2;
constexpr int32_t rules = 3;
constexpr int32_t ipOffsets = 4;
constexpr int32_t ipLengths = 5;
constexpr int32_t sendList = 6;
constexpr int32_t signallingList = 7;
constexpr int32_t count = 8;
}  // namespace Column

namespace Compact {
constexpr int32_t remote = 0;
constexpr int32_t portsLow = 4;
constexpr int32_t spans = 8;
constexpr int32_t protocols = 10;
constexpr int32_t outcomes = 11;
constexpr int32_t remoteHigh = 16;
constexpr int32_t localHost = 28;
constexpr int32_t localHostMask = 30;
}  // namespace Compact

namespace CompactForm {
constexpr int32_t entries = 4;
constexpr int32_t ruleShift = 8;
}  // namespace CompactForm

namespace Counters {
constexpr int32_t uplinkTotals = 32;
constexpr int32_t rules = 64;
constexpr int32_t perRule = 4;
}  // namespace Counters

namespace CutNode {
constexpr int32_t field = 0;
constexpr int32_t residual = 1;
constexpr int32_t limits = 2;
constexpr int32_t maxSplits = 30;
constexpr int32_t slots = 32;
}  // namespace CutNode

namespace DecisionTree {
constexpr int32_t root = 0;
constexpr int32_t chain = 1;
constexpr int32_t noMatchPriority = 2;
constexpr int32_t rules = 3;
constexpr int32_t maxDepth = 32;
}  // namespace DecisionTree

namespace ForwardingAction {
constexpr int32_t peerAddress = 0;
constexpr int32_t peerTeid = 4;
constexpr int32_t flags = 5;
constexpr int32_t downlinkBurst = 6;
constexpr int32_t uplinkBurst = 7;
constexpr int32_t downlinkBucket = 8;
constexpr int32_t uplinkBucket = 12;
}  // namespace ForwardingAction

namespace Key {
constexpr int32_t destinationHigh = 0;
constexpr int32_t destination = 3;
constexpr int32_t source = 4;
constexpr int32_t ports = 5;
constexpr int32_t protocol = 6;
constexpr int32_t marks = 7;
constexpr int32_t sourceHigh = 8;
constexpr int32_t spi = 11;
constexpr int32_t words = 12;
}  // namespace Key

namespace Leaf {
constexpr int32_t destination = 0;
constexpr int32_t source = 2;
constexpr int32_t portsLow = 4;
constexpr int32_t destinationMask = 6;
constexpr int32_t sourceMask = 8;
constexpr int32_t portsSpan = 10;
constexpr int32_t protocols = 12;
constexpr int32_t outcomes = 13;
constexpr int32_t next = 15;
}  // namespace Leaf

namespace LeafExtension {
constexpr int32_t destinationHigh = 0;
constexpr int32_t sourceHigh = 3;
constexpr int32_t masks = 6;
constexpr int32_t marks = 12;
constexpr int32_t marksMask = 13;
constexpr int32_t spi = 14;
constexpr int32_t outcome = 15;
}  // namespace LeafExtension

namespace Link {
constexpr int32_t tagBits = 4;
constexpr int32_t tagMask = 15;
}  // namespace Link

namespace Mark {
constexpr int32_t tosShift = 20;
constexpr int32_t hasSpi = 268435456;
constexpr int32_t hasPorts = 536870912;
}  // namespace Mark

namespace Remote {
constexpr int32_t address = 0;
constexpr int32_t family = 4;
constexpr int32_t port = 5;
constexpr int32_t dscp = 6;
constexpr int32_t words = 8;
}  // namespace Remote

namespace Root {
constexpr int32_t ipv4 = 0;
constexpr int32_t ipv6 = 1;
constexpr int32_t teids = 2;
}  // namespace Root

namespace RuleWord {
constexpr int32_t verdictBits = 4;
constexpr int32_t verdictMask = 15;
constexpr int32_t reserved = 16;
}  // namespace RuleWord

namespace SessionAction {
constexpr int32_t sessionBuckets = 8;
constexpr int32_t contextBuckets = 9;
}  // namespace SessionAction

namespace Source {
constexpr int32_t family = 0;
constexpr int32_t value = 1;
constexpr int32_t mask = 5;
constexpr int32_t words = 9;
}  // namespace Source

namespace SourceFlag {
constexpr int32_t hasIpv4 = 1;
constexpr int32_t hasIpv6 = 2;
}  // namespace SourceFlag

namespace SourceList {
constexpr int32_t count = 0;
constexpr int32_t items = 1;
}  // namespace SourceList

namespace Tag {
constexpr int32_t rule = 0;
constexpr int32_t leafExtension = 1;
constexpr int32_t shortLeaf = 2;
constexpr int32_t longLeaf = 3;
constexpr int32_t decisionTree = 4;
constexpr int32_t cut = 5;
constexpr int32_t compactIpv4 = 6;
constexpr int32_t compactIpv6 = 7;
constexpr int32_t addressNode = 8;
constexpr int32_t plainNode = 9;
}  // namespace Tag

namespace TeidIndex {
constexpr int32_t shift = 0;
constexpr int32_t slots = 2;
constexpr int32_t multiplier = 1640531527;
constexpr int32_t removed = -1;
}  // namespace TeidIndex

namespace Tunnel {
constexpr int32_t ipv4Filters = 0;
constexpr int32_t ipv6Filters = 1;
constexpr int32_t ipv4Source = 2;
constexpr int32_t ipv6Source = 3;
constexpr int32_t sources = 5;
constexpr int32_t rule = 6;
constexpr int32_t words = 8;
}  // namespace Tunnel

namespace VerdictCode {
constexpr int32_t forward = 0;
constexpr int32_t malformed = 1;
constexpr int32_t unknownUe = 2;
constexpr int32_t unknownTeid = 3;
constexpr int32_t spoofed = 4;
constexpr int32_t gateClosed = 5;
constexpr int32_t noMatch = 6;
constexpr int32_t orphanFragment = 7;
constexpr int32_t overRate = 8;
constexpr int32_t sendFailed = 9;
constexpr int32_t gtpSignalling = 10;
constexpr int32_t neighbourDiscovery = 11;
constexpr int32_t deferred = 15;
}  // namespace VerdictCode

namespace Batch {
constexpr int32_t capacity = 256;
}  // namespace Batch

}  // namespace sblp
