import { asBuffer } from '../../base/bytes.js';
import { type Address, addressBytes, readAddress } from '../../net/address.js';
import { ADDRESS_BITS, type Prefix, prefixOf, uePrefixOf } from '../../net/prefix.js';
import { attributeFault, type Instance, type ValuesOf, writeInstance } from '../cops/provisioning/classes.js';
import { ClassError, malformed } from '../cops/provisioning/errors.js';
import type { Instances } from '../cops/provisioning/instances.js';
import type { ItemWriter } from '../cops/provisioning/objects.js';
import { AddressDec, AddressEvent, AddressHandler, AddressRange, AddressReport } from './address-pib.js';
import { readAuthorisation, writeAuthorisation } from './authorisations.js';
import type { AddressDecision, AddressRequest, AddressUsage, SessionAtAddress } from './message-model.js';
import { AuthReqDec, Gate } from './pib.js';

// The messages of binding by address. All travel on one handle:
//
//   GGSN  REQ  sblpAddressEvent, sblpAddressRange*     on each connection: the addresses that it assigns
//   PDF   DEC  sblpAddressHandler (synchronising)
//   PDF   DEC  sblpAddressDec [, go3gppAuthReqDec …]   all gates of one session at one address, or its end
//   PDF   DEC  sblpAddressHandler (synchronised)       sessions not restated since the REQ have ended
//   GGSN  RPT  sblpAddressReport                       a UE has, or has given up, the address of a session
//
// Each DEC gets the usual solicited RPT. A PDF without the extension refuses the REQ.

type AddressValues = Pick<ValuesOf<typeof AddressRange>, 'addrType' | 'addr'>;

export function writeAddressRequest(writer: ItemWriter, { incarnation, ranges }: AddressRequest): void {
  writeInstance(writer, AddressEvent, 1, { incarnation: Buffer.from(incarnation, 'hex') });
  for (const [index, range] of ranges.entries())
    writeInstance(writer, AddressRange, index + 1, { ...addressValues(range), prefixLength: range.length });
}

export function readAddressRequest(instances: Instances): AddressRequest | undefined {
  const event = instances.only(AddressEvent);
  if (event === undefined) return undefined;
  const incarnation = asBuffer(event.values.incarnation).toString('hex');
  return { kind: 'addresses', incarnation, ranges: instances.all(AddressRange).map(readRange) };
}

function readRange(instance: Instance<ValuesOf<typeof AddressRange>>): Prefix {
  const address = readInetAddress(instance);
  const { prefixLength } = instance.values;
  if (prefixLength <= ADDRESS_BITS[address.family]) return prefixOf(address, prefixLength);
  throw attributeFault(instance, 'prefixLength', `is ${prefixLength}, which is longer than the address`);
}

export function writeAddressDecision(writer: ItemWriter, decision: AddressDecision): void {
  if (decision.kind === 'address-handler') {
    const state = decision.isSynchronised ? 'synchronised' : 'synchronising';
    writeInstance(writer, AddressHandler, 1, { state });
    return;
  }
  writeInstance(writer, AddressDec, 1, { ...bindingValues(decision), action: decision.kind });
  if (decision.kind === 'bind' && decision.gates.length > 0) writeAuthorisation(writer, decision);
}

export function readAddressDecision(installs: Instances): AddressDecision | undefined {
  const handler = installs.only(AddressHandler);
  const decision = installs.only(AddressDec);
  const root = installs.only(AuthReqDec);
  if (handler && (decision ?? root)) throw malformed(`it mixes ${AddressHandler.name} with another decision`);
  if (handler) return { kind: 'address-handler', isSynchronised: handler.values.state === 'synchronised' };
  if (decision === undefined) return undefined;
  const binding = readBinding(decision);
  if (decision.values.action === 'unbind') return { kind: 'unbind', ...binding };
  if (root !== undefined) return { kind: 'bind', ...binding, ...readAuthorisation(installs, root) };
  if (installs.has(Gate)) throw malformed(`it has gates without a ${AuthReqDec.name}`);
  return { kind: 'bind', ...binding, qos: {}, gates: [], icids: [] };
}

export function writeAddressUsage(writer: ItemWriter, usage: AddressUsage): void {
  writeInstance(writer, AddressReport, 1, { ...bindingValues(usage), state: usage.state });
}

export function readAddressUsage(instances: Instances): AddressUsage | undefined {
  const report = instances.only(AddressReport);
  return report && { kind: 'address', ...readBinding(report), state: report.values.state };
}

function bindingValues({ session, address }: SessionAtAddress) {
  return { session: Buffer.from(session, 'hex'), ...addressValues(address) };
}

function readBinding(instance: Instance<AddressValues & { session: Uint8Array }>): SessionAtAddress {
  const session = asBuffer(instance.values.session).toString('hex');
  return { session, address: uePrefixOf(readInetAddress(instance)) };
}

function addressValues(address: Address): AddressValues {
  return { addrType: `ipv${address.family}`, addr: addressBytes(address) };
}

function readInetAddress(instance: Instance<AddressValues>): Address {
  const { addrType, addr } = instance.values;
  if (addrType !== 'ipv4' && addrType !== 'ipv6')
    throw attributeFault(instance, 'addrType', `is ${addrType}`, ClassError.attrEnumSupLimited);
  const family = addrType === 'ipv4' ? 4 : 6;
  if (addr.length * 8 === ADDRESS_BITS[family]) return readAddress(family, addr);
  throw attributeFault(instance, 'addr', `is not an IPv${family} address`);
}
