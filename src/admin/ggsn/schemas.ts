import { z } from 'zod';
import { direction, gateStatus, icid, perDirection, unsigned } from '../schemas.js';

// What the GGSN's routes answer. The page takes its types from here, so this imports nothing of Node's.

export const EMBEDDED_GATES = 16;

const count = z.object({ packets: unsigned, bytes: unsigned }).meta({ id: 'Count' });
const traffic = z.object({ forwarded: count, dropped: count }).meta({ id: 'Traffic' });

const decider = z
  .discriminatedUnion('kind', [
    z.object({ kind: z.literal('policy-file'), file: z.string().optional() }),
    z.object({ kind: z.literal('admin-api') }),
    z.object({ kind: z.literal('pdf'), fqdn: z.string(), handle: z.string().describe('In hexadecimal') }),
    z.object({ kind: z.literal('session'), id: z.string().describe('A session that is bound by address') }),
  ])
  .meta({ id: 'Decider' });

export const gate = z
  .object({
    index: unsigned,
    direction,
    filter: z.string().describe('An IPFilterRule'),
    status: gateStatus,
    setBy: decider.describe('Whose decision gave it that status'),
    setAt: z.iso.datetime(),
    traffic,
  })
  .meta({ id: 'Gate' });

const contextName = z.object({ teid: unsigned.describe('On which its uplink arrives'), name: z.string() });

export const ue = z
  .object({
    addresses: z.array(z.string()),
    imsi: z.string().optional().describe('A static UE has none, nor an APN or an SGSN'),
    apn: z.string().optional().describe('As the configuration names it'),
    sgsn: z.string().optional(),
    controlTeid: unsigned.optional().describe("The GGSN's TEID Control Plane"),
    contexts: z.array(contextName),
  })
  .meta({ id: 'Ue' });

const charging = z.object({
  gcid: z.string().describe('The Charging ID, as eight hexadecimal digits'),
  icids: z.array(icid),
});

const boundSession = z.object({
  id: z.string(),
  policedRate: perDirection(z.number().optional()).describe("In bit/s. The context's rate applies too"),
  gates: z.array(gate),
});

export const context = z
  .object({
    ...contextName.shape,
    kind: z.enum(['static', 'primary', 'secondary']),
    ...ue.pick({ addresses: true, imsi: true, apn: true }).shape,
    nsapi: unsigned.optional(),
    peer: z.object({ address: z.string(), teid: unsigned }).optional().describe('Where its downlink goes'),
    trafficClass: z.string().optional(),
    policedRate: perDirection(z.number().optional()).describe('In bit/s'),
    charging: charging.optional(),
    gates: z.array(gate).optional().describe(`The first ${EMBEDDED_GATES}, if it is under policy`),
    gateCount: unsigned,
    sessions: z.array(boundSession).optional().describe('Those bound by address, on a default context'),
    tft: z.array(z.object({ precedence: unsigned, filter: z.string() })).optional(),
    traffic: perDirection(traffic),
  })
  .meta({ id: 'Context' });

const sgsn = z.object({
  kind: z.literal('sgsn'),
  address: z.string(),
  ues: unsigned,
  restartCounter: unsigned.optional(),
});

const pdf = z.object({
  kind: z.literal('pdf'),
  fqdn: z.string(),
  address: z.string().optional().describe('As configured. Without one, the FQDN is resolved'),
  port: unsigned,
  state: z.enum(['up', 'down']),
  handles: unsigned,
});

export const peer = z.discriminatedUnion('kind', [pdf, sgsn]).meta({ id: 'Peer' });

const totals = z
  .object({
    forwarded: count,
    dropped: z
      .record(z.string(), count.partial({ bytes: true }))
      .describe("By reason. The kernel's drops have no bytes"),
    skipped: z.record(z.string(), count).describe('Handed to the control plane, by reason'),
  })
  .meta({ id: 'Totals' });

export const status = z
  .object({
    time: z.iso.datetime(),
    gn: z.string(),
    engine: z.string(),
    workers: unsigned,
    ues: unsigned,
    contexts: z.object({ static: unsigned, signalled: unsigned }),
    gates: z.object({ open: unsigned, closed: unsigned }),
    table: z.object({ bytes: unsigned, maxBytes: unsigned }),
    pools: z.array(z.object({ apn: z.string(), prefix: z.string(), leased: unsigned, capacity: unsigned })),
    sgsns: unsigned,
    pdfs: z.array(pdf),
    traffic: perDirection(totals),
  })
  .meta({ id: 'Status' });

export const explanation = z
  .object({
    direction,
    verdict: z.enum(['forward', 'drop', 'skip']),
    reason: z.string().optional(),
    ue: ue.optional(),
    context: contextName.optional(),
    gate: gate.optional().describe('The gate that decided'),
    steps: z.array(z.string()).describe('Sentences, for people to read'),
  })
  .meta({ id: 'Explanation' });

export type GateView = z.output<typeof gate>;
export type UeView = z.output<typeof ue>;
export type ContextView = z.output<typeof context>;
export type PeerView = z.output<typeof peer>;
export type StatusView = z.output<typeof status>;
export type ExplanationView = z.output<typeof explanation>;
