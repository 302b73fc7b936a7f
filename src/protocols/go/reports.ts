import { addressBytes, readAddress } from '../../net/address.js';
import { ADDRESS_BITS } from '../../net/prefix.js';
import { NULL_POINTER } from '../cops/provisioning/attributes.js';
import {
  attributeFault,
  type Instance,
  pridOf,
  type ValuesOf,
  writeInstance,
} from '../cops/provisioning/classes.js';
import { ClassError, GlobalError, malformed } from '../cops/provisioning/errors.js';
import { Instances, pointerTo } from '../cops/provisioning/instances.js';
import { ItemWriter, readItems } from '../cops/provisioning/objects.js';
import type { Handle, ReportMessage } from '../cops/state-messages.js';
import { readAddressUsage, writeAddressUsage } from './address-binding.js';
import { AddressReport } from './address-pib.js';
import {
  type Charging,
  type GoDecision,
  type GoGate,
  type GoReport,
  orUnusable,
  type ProvisioningError,
  type Unusable,
} from './message-model.js';
import { Gate, Report, RprtGprsChrgInfo, RprtUsage } from './pib.js';

const REPORT_CLASSES = [Report, RprtGprsChrgInfo, RprtUsage, AddressReport];

/** The success report for a decision, with any warning about ignored data (RFC 3084 §5.3.1). */
export function successOf({ kind, warning }: GoDecision, charging?: Charging): GoReport {
  const plain = charging === undefined && kind !== 'authorise' && kind !== 'gates';
  return { kind: 'success', charging, plain, warning };
}

/** For a gate decision about a gate that was never authorised. */
export function unknownGateError({ id }: GoGate): ProvisioningError {
  return { code: ClassError.priInstanceInvalid, instance: pridOf(Gate, id) };
}

export function tableFullError(): ProvisioningError {
  return { code: GlobalError.availMemExhausted };
}

export function encodeReport(handle: Handle, report: GoReport): ReportMessage {
  const writer = new ItemWriter();
  if (report.kind === 'usage') {
    writeInstance(writer, Report, 1, { status: 'usage', details: pridOf(RprtUsage, 1) });
    writeInstance(writer, RprtUsage, 1, {
      indication: report.isZeroRate ? 'changedToZero' : 'changedFromZero',
    });
  } else if (report.kind === 'address') writeAddressUsage(writer, report);
  else if (report.kind === 'failure') {
    // A failure must name an error (RFC 3084 §5.3.1).
    writer.error(report.error ?? { code: GlobalError.unknownError });
    writeInstance(writer, Report, 1, { status: 'failure', details: NULL_POINTER });
  } else {
    if (report.warning !== undefined) writer.error(report.warning);
    if (!report.plain) writeSuccess(writer, report.charging);
  }
  const type = report.kind === 'usage' || report.kind === 'address' ? 'accounting' : report.kind;
  return {
    operation: 'RPT',
    handle,
    solicited: type !== 'accounting',
    type,
    clientInformation: writer.finish(),
  };
}

function writeSuccess(writer: ItemWriter, charging: Charging | undefined): void {
  writeInstance(writer, Report, 1, {
    status: 'success',
    details: pointerTo(RprtGprsChrgInfo, charging && 1),
  });
  if (charging === undefined) return;
  const { ggsn, gcid } = charging;
  writeInstance(writer, RprtGprsChrgInfo, 1, {
    addrType: `ipv${ggsn.family}`,
    ggsnAddr: addressBytes(ggsn),
    gcid,
  });
}

/** Passes over instances of other classes, with which a PEP may explain an error (RFC 3084 §5.3.1). */
export function readReport({ type, clientInformation }: ReportMessage): GoReport | Unusable {
  return orUnusable((): GoReport => {
    const instances = new Instances(REPORT_CLASSES);
    let error: ProvisioningError | undefined;
    for (const data of clientInformation) {
      for (const item of readItems(data)) {
        if (item.kind === 'error') error ??= item.error;
        else if (item.kind === 'instance') instances.add(item.prid, item.values);
        else throw malformed('it holds a PRID without an EPD');
      }
    }
    const report = instances.only(Report);
    if (type === 'failure' || report?.values.status === 'failure') {
      return { kind: 'failure', ...(error && { error }) };
    }
    const address = type === 'accounting' ? readAddressUsage(instances) : undefined;
    if (address !== undefined) return address;
    if (type === 'accounting' || report?.values.status === 'usage') {
      const usage = report && instances.follow(report, 'details', RprtUsage);
      if (usage === undefined) throw malformed(`it reports usage without a ${RprtUsage.name}`);
      return { kind: 'usage', isZeroRate: usage.values.indication === 'changedToZero' };
    }
    const success = { kind: 'success', ...(error && { warning: error }) } as const;
    if (report === undefined) return { ...success, plain: true };
    const charging = instances.follow(report, 'details', RprtGprsChrgInfo);
    return charging === undefined ? success : { ...success, charging: readCharging(charging) };
  });
}

function readCharging(instance: Instance<ValuesOf<typeof RprtGprsChrgInfo>>): Charging {
  const { addrType, ggsnAddr, gcid } = instance.values;
  if (addrType !== 'ipv4' && addrType !== 'ipv6') {
    throw attributeFault(instance, 'addrType', `is ${addrType}`, ClassError.attrEnumSupLimited);
  }
  const family = addrType === 'ipv4' ? 4 : 6;
  if (ggsnAddr.length * 8 === ADDRESS_BITS[family]) return { ggsn: readAddress(family, ggsnAddr), gcid };
  throw attributeFault(instance, 'ggsnAddr', `is not an IPv${family} address`);
}
