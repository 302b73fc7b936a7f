// A flow has one filter in each direction (TS 29.209 §6.5.20), so of each end's ICE candidates one gets the gate.
// It is the default candidate, in the `c=` and `m=` lines, wherever that one can serve.

import { Protocol } from '../../net/protocols.js';
import { type Candidate, formatHost, type Host, isNowhere, type Warn } from './fields.js';
import { placeOf, type Side } from './streams.js';

/** With the unspecified address, it says that candidates come apart from the `m=` line (RFC 8840 §4.1.1). */
const PLACEHOLDER_PORT = 9;

/** The side at its chosen candidate. Its `host` is absent if all of its candidates are still to come. */
export function atCandidate(written: Side, peer: Side | undefined, isUe: boolean, warn: Warn): Side {
  // An `a=rtcp` line keeps the placeholder while RTCP has no candidate of its own.
  const side = written.rtcp?.port === PLACEHOLDER_PORT ? { ...written, rtcp: undefined } : written;
  // Without ICE, port 9 on TCP marks the end that connects (RFC 4145 §4.1).
  if (side.port === 0 || (!side.hasIce && side.protocol !== Protocol.udp)) return side;
  const usable = side.candidates.filter(({ isUdp, host, port }) => isUdp && port !== 0 && !isNowhere(host));
  const ofMedia = usable.filter(({ component }) => component === 1);
  const isPlaceholder =
    isNowhere(side.host) &&
    (side.port === PLACEHOLDER_PORT || ofMedia.some(({ host, port }) => isName(host) && port === side.port));
  if (isNowhere(side.host) && !isPlaceholder) return side;

  const byDefault = ofMedia.find((candidate) => isAt(side, candidate));
  // The GGSN sees the UE's own address, and not the one that a NAT or a relay beyond it has.
  const isBeyondGgsn = isUe && byDefault !== undefined && byDefault.type !== 'host';
  const isReplaced = isPlaceholder || isBeyondGgsn || side.protocol === Protocol.tcp;
  const chosen = isReplaced ? best(ofMedia, peer, isUe) : undefined;
  if (chosen === undefined && isPlaceholder) {
    warn(`${placeOf(side)}: it has no ICE candidate yet; media towards it gets a gate once an SDP names one`);
    return { ...side, host: undefined, rtcp: undefined };
  }

  const result = chosen === undefined ? side : movedTo(chosen, side, usable);
  const hasOthers = side.candidates.some((each) => each.component === 1 && !isAt(result, each));
  if (hasOthers && (peer?.hasIce || isBeyondGgsn) && result.host !== undefined) {
    const gated = `${formatHost(result.host)} port ${result.port}`;
    warn(`${placeOf(side)}: of its ICE candidates, only ${gated} gets a gate`);
  }
  return result;
}

/** Prefers what the GGSN can recognise, then a family that the peer has too, then the priority. */
function best(
  candidates: readonly Candidate[],
  peer: Side | undefined,
  isUe: boolean,
): Candidate | undefined {
  const hosts = [peer?.host, ...(peer?.candidates ?? []).map(({ host }) => host)];
  const families = new Set(
    hosts.map((host) => (typeof host === 'object' && !isNowhere(host) ? host.family : 0)),
  );
  const isReachable = ({ host }: Candidate) => Number(isName(host) || families.has(host.family));
  const isVisible = ({ host, type }: Candidate) => Number(isUe ? type === 'host' : !isName(host));
  return candidates
    .toSorted(
      (one, other) =>
        isVisible(other) - isVisible(one) ||
        isReachable(other) - isReachable(one) ||
        other.priority - one.priority,
    )
    .at(0);
}

function movedTo({ host, port }: Candidate, side: Side, candidates: readonly Candidate[]): Side {
  const rtcp = candidates.find((each) => each.component === 2 && formatHost(each.host) === formatHost(host));
  return { ...side, host, port, protocol: Protocol.udp, rtcp: rtcp && { port: rtcp.port } };
}

function isAt({ host, port }: Side, candidate: Candidate): boolean {
  return port === candidate.port && host !== undefined && formatHost(host) === formatHost(candidate.host);
}

function isName(host: Host): host is string {
  return typeof host === 'string';
}
