import { InputError } from '../../base/errors.js';
import { MAX_UNSIGNED32 } from '../../base/validation.js';
import type { Direction } from '../../net/filter.js';
import { attributeFault, type Instance, type ValuesOf, writeInstance } from '../cops/provisioning/classes.js';
import { type Instances, nextInList, pointerTo } from '../cops/provisioning/instances.js';
import type { ItemWriter } from '../cops/provisioning/objects.js';
import { checkGateIds, DIRECTIONS_IN_ORDER, readGates, writeGates } from './gates.js';
import type { Authorisation, AuthorisedQos } from './message-model.js';
import { AuthReqDec, AuthReqDirDec, Gate, Icid, Qos } from './pib.js';

const BITS_PER_UNIT = { bps: 1, kbps: 1e3, mbps: 1e6 } as const;

export function writeAuthorisation(writer: ItemWriter, { qos, gates, icids }: Authorisation): void {
  const authorised = DIRECTIONS_IN_ORDER.flatMap((direction) => {
    const limits = qos[direction];
    return limits === undefined ? [] : [{ direction, limits }];
  });
  if (authorised.length === 0) throw new InputError('an authorisation needs QoS in at least one direction');
  const orphan = gates.find(({ direction }) => qos[direction] === undefined);
  if (orphan !== undefined)
    throw new InputError(`gate ${orphan.id} is ${orphan.direction}, which has no QoS`);
  checkGateIds(gates);
  writeInstance(writer, AuthReqDec, 1, {
    icids: pointerTo(Icid, icids.length > 0 ? 1 : undefined),
    dirDecs: pointerTo(AuthReqDirDec, 1),
  });
  for (const [index, value] of icids.entries()) {
    writeInstance(writer, Icid, index + 1, { value, next: nextInList(Icid, index, icids.length) });
  }
  for (const [index, { direction, limits }] of authorised.entries()) {
    const list = gates.filter((gate) => gate.direction === direction);
    writeInstance(writer, AuthReqDirDec, index + 1, {
      direction,
      qos: pointerTo(Qos, index + 1),
      gates: pointerTo(Gate, list[0]?.id),
      next: nextInList(AuthReqDirDec, index, authorised.length),
    });
    writeInstance(writer, Qos, index + 1, qosValues(limits));
    writeGates(writer, list);
  }
}

/** In kbit/s where that is exact. A rate that fits no unit exactly is rounded up. */
function qosValues({ qosClass, rate }: AuthorisedQos): ValuesOf<typeof Qos> {
  const units = rate % 1000 === 0 ? (['kbps'] as const) : (['bps', 'kbps'] as const);
  const dataRateUnit = units.find((unit) => rate / BITS_PER_UNIT[unit] <= MAX_UNSIGNED32) ?? 'mbps';
  return { serviceClass: qosClass, dataRateUnit, dataRate: Math.ceil(rate / BITS_PER_UNIT[dataRateUnit]) };
}

export function readAuthorisation(
  instances: Instances,
  root: Instance<ValuesOf<typeof AuthReqDec>>,
): Authorisation {
  const decisions = instances.list(root, 'dirDecs', AuthReqDirDec);
  if (decisions.length === 0) throw attributeFault(root, 'dirDecs', 'is the null pointer');
  const qos: Partial<Record<Direction, AuthorisedQos>> = {};
  for (const decision of decisions) {
    const limits = instances.follow(decision, 'qos', Qos);
    if (limits === undefined) throw attributeFault(decision, 'qos', 'is the null pointer');
    const { serviceClass, dataRateUnit, dataRate } = limits.values;
    qos[decision.values.direction] = { qosClass: serviceClass, rate: dataRate * BITS_PER_UNIT[dataRateUnit] };
  }
  const icids = instances.list(root, 'icids', Icid).map(({ values }) => values.value);
  return { qos, gates: readGates(instances, decisions), icids };
}
