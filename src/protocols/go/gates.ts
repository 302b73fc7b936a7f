import { InputError } from '../../base/errors.js';
import type { Direction } from '../../net/filter.js';
import type { Oid } from '../cops/provisioning/ber.js';
import { attributeFault, type Instance, instanceFault, writeInstance } from '../cops/provisioning/classes.js';
import { ClassError } from '../cops/provisioning/errors.js';
import { BaseFilter, IpFilter, NOT_NEGATED } from '../cops/provisioning/framework.js';
import { type Instances, nextInList, pointerTo } from '../cops/provisioning/instances.js';
import type { ItemWriter } from '../cops/provisioning/objects.js';
import { filterValues, readFilter } from './filters.js';
import type { GoGate } from './message-model.js';
import { Gate, GateDec } from './pib.js';

// The lists of gates that authorisations and gate decisions hold, one for each direction.

export const DIRECTIONS_IN_ORDER: readonly Direction[] = ['uplink', 'downlink'];

type DirectionDecision = Instance<{ direction: Direction; gates: Oid }>;

/** A second instance with one id would silently overwrite the first. */
export function checkGateIds(gates: readonly GoGate[]): void {
  if (new Set(gates.map(({ id }) => id)).size < gates.length) throw new InputError('two gates have one id');
}

export function writeGates(writer: ItemWriter, gates: readonly GoGate[]): void {
  for (const [index, { id, filter, open }] of gates.entries()) {
    writeInstance(writer, Gate, id, {
      filter: pointerTo(IpFilter, filter && id),
      status: open ? 'open' : 'close',
      next: pointerTo(Gate, gates[index + 1]?.id),
    });
    if (filter === undefined) continue;
    writeInstance(writer, BaseFilter, id, { negation: NOT_NEGATED });
    writeInstance(writer, IpFilter, id, filterValues(filter));
  }
}

export function writeGateDecision(writer: ItemWriter, gates: readonly GoGate[]): void {
  checkGateIds(gates);
  const lists = DIRECTIONS_IN_ORDER.map((direction) =>
    gates.filter((gate) => gate.direction === direction),
  ).filter((list) => list.length > 0);
  for (const [index, list] of lists.entries()) {
    writeInstance(writer, GateDec, index + 1, {
      direction: list[0].direction,
      gates: pointerTo(Gate, list[0].id),
      next: nextInList(GateDec, index, lists.length),
    });
    writeGates(writer, list);
  }
}

export function readGates(instances: Instances, decisions: readonly DirectionDecision[]): GoGate[] {
  const gates: GoGate[] = [];
  for (const decision of decisions) {
    const { direction } = decision.values;
    if (decisions.find(({ values }) => values.direction === direction) !== decision) {
      throw attributeFault(decision, 'direction', `is ${direction}, which is already decided`);
    }
    for (const gate of instances.list(decision, 'gates', Gate)) {
      const filter = instances.follow(gate, 'filter', IpFilter);
      const open = gate.values.status === 'open';
      gates.push({ id: gate.id, direction, filter: filter && readFilter(filter, direction), open });
    }
  }
  // Ignoring a gate that is in no list could leave open one that the PDF believes closed.
  const orphan = instances.unlisted(Gate);
  if (orphan !== undefined)
    throw instanceFault(orphan, ClassError.priInstanceInvalid, 'is in no list of gates');
  return gates;
}

/**
 * Nothing points to the first go3gppGateDec, so every instance is read. Their `next` pointers are only
 * validated.
 */
export function readGateDecision(instances: Instances): GoGate[] {
  const decisions = instances.all(GateDec);
  for (const decision of decisions) instances.list(decision, 'next', GateDec);
  return readGates(instances, decisions);
}
