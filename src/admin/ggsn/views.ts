import {
  type ContextModel,
  type FilterRule,
  type GateModel,
  sessionsInForce,
  type UeModel,
} from '../../engine/model/model.js';
import type { Ggsn } from '../../ggsn/ggsn.js';
import type { PdpContext } from '../../ggsn/pdn-connections.js';
import { formatAddress } from '../../net/address.js';
import { formatFilter } from '../../net/filter.js';
import { readQos } from '../../protocols/gtp/qos.js';
import { viewIcid } from '../views.js';
import { type ContextView, EMBEDDED_GATES, type GateView, type StatusView, type UeView } from './schemas.js';

export function viewUe({ connections }: Ggsn, { addresses, contexts }: UeModel): UeView {
  const connection = contexts[0] && connections.named(contexts[0].name)?.connection;
  return {
    addresses: [...addresses],
    imsi: connection?.imsi,
    apn: connection?.apn.settings.name,
    sgsn: connection && formatAddress(connection.sgsn.address),
    controlTeid: connection?.teid,
    contexts: contexts.map(({ teid, name }) => ({ teid, name })),
  };
}

export function viewContext(ggsn: Ggsn, context: ContextModel): ContextView {
  const { teid, name, ue, peer, policedRate, rules } = context;
  const signalled = ggsn.connections.named(name);
  const viewGates = (gates: readonly FilterRule[]) =>
    gates.flatMap(({ gate }) => (gate ? viewGate(ggsn, gate) : []));
  const sessions = sessionsInForce(rules).map(({ session, rate, gates }) => ({
    id: session.id,
    policedRate: rate,
    gates: viewGates(gates),
  }));
  return {
    teid,
    name,
    kind: signalled === undefined ? 'static' : signalled.bearer.isSecondary ? 'secondary' : 'primary',
    addresses: [...ue.addresses],
    imsi: signalled?.connection.imsi,
    apn: signalled?.connection.apn.settings.name,
    nsapi: signalled?.nsapi,
    peer,
    trafficClass: signalled && readQos(signalled.bearer.qos).trafficClass,
    policedRate,
    charging: signalled && chargingOf(signalled),
    gates: rules.gates && viewGates(rules.gates.slice(0, EMBEDDED_GATES)),
    gateCount: rules.gates?.length ?? 0,
    sessions: sessions.length > 0 ? sessions : undefined,
    tft: rules.tft?.map(({ precedence, rule }) => ({ precedence, filter: formatFilter(rule.filter) })),
    traffic: context.counters(),
  };
}

export function viewGate(ggsn: Ggsn, gate: GateModel): GateView {
  return {
    index: gate.rule.index ?? 0,
    direction: gate.direction,
    filter: gate.filter,
    status: gate.status,
    setBy: deciderOf(ggsn, gate),
    setAt: new Date(gate.setAt).toISOString(),
    traffic: gate.counters(),
  };
}

export function viewPdfs({ pep }: Ggsn): StatusView['pdfs'] {
  return pep.pdfs().map(({ settings: { fqdn, host, port }, isUp, handles }) => ({
    kind: 'pdf',
    fqdn,
    address: host,
    port,
    state: isUp ? 'up' : 'down',
    handles,
  }));
}

function deciderOf({ connections, pep, policyFile }: Ggsn, { setBy, rule }: GateModel): GateView['setBy'] {
  if (setBy === 'operator') return { kind: 'admin-api' };
  if (rule.session) return { kind: 'session', id: rule.session.id };
  const signalled = connections.named(rule.context.name);
  const authority = signalled && pep.authorityOver(signalled);
  return authority ? { kind: 'pdf', ...authority } : { kind: 'policy-file', file: policyFile };
}

function chargingOf({ chargingId, bearer }: PdpContext): ContextView['charging'] {
  return {
    gcid: chargingId.toString(16).padStart(8, '0'),
    icids: (bearer.authorisation?.icids ?? []).map(viewIcid),
  };
}
