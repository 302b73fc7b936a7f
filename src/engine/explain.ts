import { quote } from '../base/text.js';
import { type Address, formatAddress, formatEndpoint } from '../net/address.js';
import { formatFilter } from '../net/filter.js';
import type { IpPacket } from '../net/ip-packet.js';
import { protocolName } from '../net/protocols.js';
import { type Decision, type Field, isLinkScoped, type Step } from './classifiers/scan.js';
import type { Rule } from './model/model.js';
import { VerdictCode } from './verdicts.js';

export function describeStep(step: Step): string {
  switch (step.kind) {
    case 'malformed':
      return `This is not a valid ${step.what}: ${step.cause}.`;
    case 'tunnel': {
      const { teid, context } = step;
      if (context === undefined) return `It arrived on TEID ${teid}.`;
      return `It arrived on TEID ${teid}: context ${quote(context.name)} of UE ${context.ue.addresses.join(', ')}.`;
    }
    case 'packet':
      return `The packet is ${describePacket(step.packet)}.`;
    case 'ue':
      return `Its destination belongs to UE ${step.ue.addresses.join(', ')}.`;
    case 'fragment':
      return step.remembered
        ? 'It follows its first fragment.'
        : 'No first fragment is remembered, so its ports and SPI are unknown.';
    case 'filter':
      return `The ${nameOf(step.rule)} (${formatFilter(step.rule.filter)}) ${describeFit(step.failed)}.`;
    case 'listed':
      return `The APN's filter (${formatFilter(step.filter)}) ${describeFit(step.failed)}.`;
  }
}

function describeFit(failed: Field | undefined): string {
  return failed === undefined ? 'fits' : `fails on the ${failed}`;
}

export function describeDecision({ code, rule, packet, isUnlisted }: Decision): string {
  switch (code) {
    case VerdictCode.forward:
      return `Forwarded: ${whyForwarded(rule)}.`;
    case VerdictCode.gateClosed:
      return `Dropped: the ${nameOf(rule)} is closed.`;
    case VerdictCode.noMatch:
      if (rule?.direction === 'uplink' && packet && isLinkScoped(packet.destination))
        return 'Dropped: the destination is link-scoped, so no router may forward it.';
      if (isUnlisted) return "Dropped: no gate matches, and nor does any of the APN's filters.";
      if (rule?.direction === 'uplink' && rule.context.rules.gates === undefined)
        return "Dropped: its first fragment matched no gate, and none of the APN's filters.";
      return rule?.direction !== 'uplink'
        ? 'Dropped: no filter matches, and the UE has no default context.'
        : 'Dropped: the context is under policy, and none of its uplink gates matches.';
    case VerdictCode.unknownUe:
      return 'Dropped: no UE has that destination.';
    case VerdictCode.unknownTeid:
      return 'Dropped: no context has that TEID.';
    case VerdictCode.spoofed:
      return "Dropped: the source is not one of the UE's addresses.";
    case VerdictCode.orphanFragment:
      return 'Dropped: that filter asks for a port or an SPI, which only the first fragment shows.';
    case VerdictCode.gtpSignalling:
      return 'Handed to the control plane: it is a GTP-U message other than a G-PDU.';
    case VerdictCode.neighbourDiscovery:
      return 'Handed to the control plane: it is neighbour discovery, or a ping of the router.';
    default:
      return 'Dropped as malformed.';
  }
}

function whyForwarded(rule: Rule | undefined): string {
  if (rule?.gate !== undefined) return `the ${nameOf(rule)} is open`;
  if (rule?.filter !== undefined) return `the ${nameOf(rule)} selects its context`;
  const isListed = rule?.context.ue.filterList !== undefined;
  if (rule?.direction === 'uplink')
    return isListed ? "the APN's filters allow it" : 'the context is not under policy';
  return `${isListed ? "the APN's filters allow it" : 'no filter matches'}, and ${quote(rule?.context.name ?? '')} is the default context`;
}

function nameOf(rule: Rule | undefined): string {
  if (rule?.session) return `gate ${rule.index} of the session ${quote(rule.session.id)}`;
  return `${rule?.gate ? 'gate' : 'TFT filter'} ${rule?.index} of ${quote(rule?.context.name ?? '')}`;
}

function describePacket(packet: IpPacket): string {
  const end = (address: Address, port: number | undefined) =>
    port === undefined ? formatAddress(address) : formatEndpoint({ address, port });
  const { source, sourcePort, destination, destinationPort, spi, tos, flowLabel, fragment } = packet;
  const words = [
    protocolName(packet.protocol),
    end(source, sourcePort),
    '>',
    end(destination, destinationPort),
  ];
  if (spi !== undefined) words.push(`spi 0x${spi.toString(16)}`);
  if (tos) words.push(`tos 0x${tos.toString(16)}`);
  if (flowLabel) words.push(`flow-label 0x${flowLabel.toString(16)}`);
  const fragmentation =
    fragment && `, the fragment at offset ${fragment.offset} of datagram ${fragment.identification}`;
  return `${words.join(' ')}, ${packet.length} octets${fragmentation ?? ''}`;
}
