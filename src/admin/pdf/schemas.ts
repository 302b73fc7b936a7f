import { z } from 'zod';
import { direction, gateStatus, icid, perDirection, unsigned } from '../schemas.js';

// What the PDF's routes answer. The page takes its types from here, so this imports nothing of Node's.

const flowIdentifier = z.object({ component: unsigned, flow: unsigned }).meta({ id: 'FlowIdentifier' });

const gate = z
  .object({ direction, filter: z.string().describe('An IPFilterRule'), status: gateStatus })
  .meta({ id: 'Gate' });

const flow = z
  .object({
    number: unsigned,
    usage: z.enum(['media', 'rtcp']),
    qosClass: z.string().describe('From A to F'),
    rate: perDirection(z.number()).describe('In bit/s'),
    gates: z.array(gate).describe('As the PDF authorises them, whether or not a bearer has the flow'),
  })
  .meta({ id: 'Flow' });

const component = z
  .object({
    number: unsigned,
    mediaType: z.string().optional(),
    applicationId: z.string().optional(),
    status: z.string().describe('Its Flow-Status, such as `enabled`, `enabled-uplink` or `removed`'),
    flows: z.array(flow),
  })
  .meta({ id: 'Component' });

const bearer = z
  .object({
    pepId: z.string().describe('Of its GGSN'),
    handle: z.string().describe('In hexadecimal'),
    flows: z.array(flowIdentifier).readonly(),
    ggsn: z.string().optional().describe("The GGSN's address, as its charging records have it"),
    gcid: z.string().optional().describe('The Charging ID, in hexadecimal'),
  })
  .meta({ id: 'Bearer' });

const addressBinding = z
  .object({
    address: z.string().describe("The UE's"),
    pepId: z.string().describe('Of the GGSN that has the gates'),
    state: z
      .enum(['enforced', 'waiting', 'unreachable'])
      .describe("On the UE's default context; until a UE has the address; or Go is down"),
  })
  .meta({ id: 'AddressBinding' });

export const session = z
  .object({
    id: z.string().describe('Its name in this API, which tells nothing of its token'),
    origin: z.enum(['gq', 'rx', 'admin-api']),
    af: z.string().optional().describe('The Origin-Host of its AF'),
    sessionId: z.string().optional().describe('The Diameter Session-Id'),
    token: z.string().optional().describe('In hexadecimal. Only a session of this API shows it'),
    addresses: z.array(z.string()).describe("The UE's, as the filters have them"),
    icid: icid.optional(),
    isForked: z.boolean().describe('Whether it has several early dialogues'),
    components: z.array(component),
    bearers: z.array(bearer).describe('Those that are established'),
    addressBindings: z.array(addressBinding).optional().describe('Present if the PDF binds by address'),
    warnings: z
      .array(z.string())
      .optional()
      .describe('What was passed over or guessed in the SDP. Only the answer to that SDP has them'),
  })
  .meta({ id: 'Session' });

export const correlation = session.pick({ id: true, icid: true, bearers: true }).meta({ id: 'Correlation' });

const binding = z
  .object({
    session: z.string().optional().describe("The session's `id`"),
    token: z.string().describe('The authorisation token, in hexadecimal'),
    flows: z.array(flowIdentifier).readonly(),
  })
  .meta({ id: 'Binding' });

export const tokens = z.object({ bindings: z.array(binding) });

const presence = {
  address: z.string().optional().describe('From which it is connected'),
  state: z.enum(['up', 'down']).describe('One that is down is listed while something of it is retained'),
};

const ggsn = z.object({ kind: z.literal('ggsn'), pepId: z.string(), ...presence, handles: unsigned });

const af = z.object({
  kind: z.literal('af'),
  host: z.string().describe('Its Origin-Host. A relay is listed as an AF with no sessions'),
  ...presence,
  via: z.string().optional().describe('The relay by which it is reached'),
  sessions: unsigned,
});

export const peer = z.discriminatedUnion('kind', [ggsn, af]).meta({ id: 'Peer' });

const states = z.object({ up: unsigned, down: unsigned });

const messages = z.object({
  protocol: z.string(),
  direction: z.string(),
  message: z.string(),
  result: z.string(),
  count: unsigned,
});

export const status = z
  .object({
    time: z.iso.datetime(),
    fqdn: z.string(),
    go: z.string().describe('Where Go is served'),
    gq: z.string().optional(),
    sessions: unsigned,
    maxSessions: unsigned,
    bearers: unsigned.describe('Handles on Go, with those being set up or revoked'),
    ggsns: states,
    afs: states,
    signalling: z.array(messages).describe('As in the metric `signalling_messages_total`'),
  })
  .meta({ id: 'Status' });

export type ComponentView = z.output<typeof component>;
export type SessionView = z.output<typeof session>;
export type CorrelationView = z.output<typeof correlation>;
export type PeerView = z.output<typeof peer>;
export type StatusView = z.output<typeof status>;
