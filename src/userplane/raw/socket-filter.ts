import type { Prefix } from '../../net/prefix.js';
import { ETHER_TYPES } from '../../net/protocols.js';

// Classic BPF (the kernel's networking/filter.rst), so that the machine's own traffic never reaches a worker.

const Operation = { loadWord: 0x20, loadHalf: 0x28, and: 0x54, jumpIfEqual: 0x15, result: 0x06 } as const;
const Ancillary = { packetType: -4092, vlanTag: -4052, hasVlanTag: -4048 } as const;
const VLAN_ID_MASK = 0xfff;
const ETHER_TYPE_OFFSET = 12;
const DESTINATION_OFFSETS = { 4: 30, 6: 38 } as const;

type Instruction = readonly [operation: number, constant: number, ifTrue?: number, ifFalse?: number];

/**
 * Takes frames for this interface's own link address and one of the prefixes. A tag must have VLAN 0, which only
 * states a priority (IEEE 802.1Q §9.6).
 */
export function destinationFilter(prefixes: readonly Prefix[]): Int32Array {
  const drop: Instruction = [Operation.result, 0];
  const dropUnlessZero: Instruction[] = [[Operation.jumpIfEqual, 0, 1, 0], drop];
  const checkTag: Instruction[] = [
    [Operation.loadWord, Ancillary.vlanTag],
    [Operation.and, VLAN_ID_MASK],
    ...dropUnlessZero,
  ];
  const program: Instruction[] = [
    [Operation.loadWord, Ancillary.packetType],
    ...dropUnlessZero,
    [Operation.loadWord, Ancillary.hasVlanTag],
    [Operation.jumpIfEqual, 0, checkTag.length, 0],
    ...checkTag,
    ...prefixes.flatMap(acceptIfWithin),
    drop,
  ];
  return Int32Array.from(
    program.flatMap(([operation, constant, ifTrue = 0, ifFalse = 0]) => [
      operation | (ifTrue << 16) | (ifFalse << 24),
      constant,
    ]),
  );
}

function acceptIfWithin({ family, words, mask }: Prefix): Instruction[] {
  const tests: Instruction[] = [
    [Operation.loadHalf, ETHER_TYPE_OFFSET],
    [Operation.jumpIfEqual, ETHER_TYPES[family]],
    ...words.flatMap((value, word): Instruction[] => [
      [Operation.loadWord, DESTINATION_OFFSETS[family] + word * 4],
      [Operation.and, mask[word]],
      [Operation.jumpIfEqual, value],
    ]),
  ];
  const skipUnlessEqual = ([operation, constant]: Instruction, index: number): Instruction =>
    operation === Operation.jumpIfEqual
      ? [operation, constant, 0, tests.length - index]
      : [operation, constant];
  return [...tests.map(skipUnlessEqual), [Operation.result, -1]];
}
