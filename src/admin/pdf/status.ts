import { formatEndpoint } from '../../net/address.js';
import type { Pdf } from '../../pdf/pdf.js';
import type { MessageCounter } from '../signalling.js';
import type { StatusView } from './schemas.js';

type ResourceCounts = Omit<StatusView, 'signalling'>;

/** Reads the PDF's totals. The cost grows with the number of peers, but not with the number of sessions. */
export function readResourceCounts(pdf: Pdf): ResourceCounts {
  const { fqdn, go, gq, sessions, ggsns, afs } = pdf.status();
  const statesOf = (areUp: readonly boolean[]) => {
    const up = areUp.filter(Boolean).length;
    return { up, down: areUp.length - up };
  };
  return {
    time: new Date().toISOString(),
    fqdn,
    go: formatEndpoint(go),
    gq: gq && formatEndpoint(gq),
    sessions,
    maxSessions: pdf.sessions.limit,
    bearers: ggsns.reduce((sum, { handles }) => sum + handles, 0),
    ggsns: statesOf(ggsns.map(({ isConnected }) => isConnected)),
    afs: statesOf(afs.map(({ isReachable }) => isReachable)),
  };
}

export async function readStatus(pdf: Pdf, messages: MessageCounter): Promise<StatusView> {
  const { values } = await messages.get();
  const signalling = values.map(({ labels, value }) => ({
    protocol: `${labels.protocol}`,
    direction: `${labels.direction}`,
    message: `${labels.message}`,
    result: `${labels.result}`,
    count: value,
  }));
  return { ...readResourceCounts(pdf), signalling };
}
