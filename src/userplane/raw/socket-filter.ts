import type { Prefix } from '../../net/prefix.js';
import { ETHER_TYPES } from '../../net/protocols.js';

// Classic BPF (the kernel's networking/filter.rst), so that the machine's own traffic never reaches a worker.

const Operation = { loadWord: 0x20, loadHalf: 0x28, and: 0x54, jumpIfEqual: 0x15, result: 0x06 } as const;
const Ancillary = { packetType: -4092, hasVlanTag: -4048 } as const;
const ETHER_TYPE_OFFSET = 12;
const DESTINATION_OFFSETS = { 4: 30, 6: 38 } as const;

type Instruction = readonly [operation: number, constant: number, ifTrue?: number, ifFalse?: number];

/** Takes untagged frames for this interface's own link address and one of the prefixes. */
export function destinationFilter(prefixes: readonly Prefix[]): Int32Array {
  const drop: Instruction = [Operation.result, 0];
  const mustBeZero = (field: number): Instruction[] => [
    [Operation.loadWord, field],
    [Operation.jumpIfEqual, 0, 1, 0],
    drop,
  ];
  const program = [
    ...mustBeZero(Ancillary.packetType),
    ...mustBeZero(Ancillary.hasVlanTag),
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
