import { omitUndefined } from '../../base/collections.js';
import type { Endpoint } from '../../net/address.js';
import type { CopsObject, ObjectReader } from './objects.js';
import type { CodePair, Decision, PdpMessage, PepMessage } from './state-messages.js';

// The objects of each message (RFC 2748 §3). Those that COPS-PR has no use for are read and left out.

export interface OpenMessage {
  readonly operation: 'OPN';
  readonly pepId: string;
  readonly lastPdp?: Endpoint;
  readonly startTls?: boolean;
}

export interface AcceptMessage {
  readonly operation: 'CAT';
  readonly keepAliveSeconds: number;
  readonly accountingSeconds?: number;
  readonly startTls?: boolean;
}

export interface CloseMessage {
  readonly operation: 'CC';
  readonly error: CodePair;
  readonly redirect?: Endpoint;
}

export interface KeepAliveMessage {
  readonly operation: 'KA';
}

export type CopsMessage =
  PepMessage | PdpMessage | OpenMessage | AcceptMessage | CloseMessage | KeepAliveMessage;

export type Operation = CopsMessage['operation'];

export interface Grammar<Message> {
  readonly code: number;
  read(objects: ObjectReader, solicited: boolean): Message;
  write(message: Message): CopsObject[];
}

export const GRAMMARS: { readonly [Name in Operation]: Grammar<Extract<CopsMessage, { operation: Name }>> } =
  {
    REQ: {
      code: 1,
      read(objects) {
        const [handle, context] = [objects.need('Handle'), objects.need('Context')];
        objects.skip('IN-Int', 'OUT-Int');
        const clientInformation = readClientInformation(objects);
        objects.skip('Context', 'LPDPDecision');
        return { operation: 'REQ', handle, context, clientInformation };
      },
      write: ({ handle, context, clientInformation }) => [
        ['Handle', handle],
        ['Context', context],
        ...writeClientInformation(clientInformation),
      ],
    },
    DEC: {
      code: 2,
      read(objects, solicited) {
        const [handle, error] = [objects.need('Handle'), objects.optional('Error')];
        if (error) return { operation: 'DEC', handle, solicited, error, decisions: [] };
        return { operation: 'DEC', handle, solicited, decisions: readDecisions(objects) };
      },
      write: ({ handle, error, decisions }) => [
        ['Handle', handle],
        ['Error', error],
        ...(error ? [] : decisions.flatMap(writeDecision)),
      ],
    },
    RPT: {
      code: 3,
      read: (objects, solicited) => ({
        operation: 'RPT',
        handle: objects.need('Handle'),
        solicited,
        type: objects.need('Report-Type'),
        clientInformation: readClientInformation(objects),
      }),
      write: ({ handle, type, clientInformation }) => [
        ['Handle', handle],
        ['Report-Type', type],
        ...writeClientInformation(clientInformation),
      ],
    },
    DRQ: {
      code: 4,
      read: (objects) => ({
        operation: 'DRQ',
        handle: objects.need('Handle'),
        reason: objects.need('Reason'),
      }),
      write: ({ handle, reason }) => [
        ['Handle', handle],
        ['Reason', reason],
      ],
    },
    SSQ: {
      code: 5,
      read: (objects) => ({ operation: 'SSQ', ...omitUndefined({ handle: objects.optional('Handle') }) }),
      write: ({ handle }) => [['Handle', handle]],
    },
    OPN: {
      code: 6,
      read(objects) {
        const pepId = objects.need('PEPID');
        objects.skip('Signaled ClientSI', 'Named ClientSI');
        return {
          operation: 'OPN',
          pepId,
          ...omitUndefined({
            lastPdp: objects.optional('LastPDPAddr'),
            startTls: objects.optional('Integrity-TLS'),
          }),
        };
      },
      write: ({ pepId, lastPdp, startTls }) => [
        ['PEPID', pepId],
        ['LastPDPAddr', lastPdp],
        ['Integrity-TLS', startTls],
      ],
    },
    CAT: {
      code: 7,
      read: (objects) => ({
        operation: 'CAT',
        keepAliveSeconds: objects.need('KATimer'),
        ...omitUndefined({
          accountingSeconds: objects.optional('AcctTimer'),
          startTls: objects.optional('Integrity-TLS'),
        }),
      }),
      write: ({ keepAliveSeconds, accountingSeconds, startTls }) => [
        ['KATimer', keepAliveSeconds],
        ['AcctTimer', accountingSeconds],
        ['Integrity-TLS', startTls],
      ],
    },
    CC: {
      code: 8,
      read: (objects) => ({
        operation: 'CC',
        error: objects.need('Error'),
        ...omitUndefined({ redirect: objects.optional('PDPRedirAddr') }),
      }),
      write: ({ error, redirect }) => [
        ['Error', error],
        ['PDPRedirAddr', redirect],
      ],
    },
    KA: { code: 9, read: () => ({ operation: 'KA' }), write: () => [] },
    SSC: {
      code: 10,
      read: (objects) => ({ operation: 'SSC', ...omitUndefined({ handle: objects.optional('Handle') }) }),
      write: ({ handle }) => [['Handle', handle]],
    },
  };

function readClientInformation(objects: ObjectReader): Uint8Array[] {
  const named: Uint8Array[] = [];
  for (objects.skip('Signaled ClientSI'); objects.isAt('Named ClientSI'); objects.skip('Signaled ClientSI')) {
    named.push(objects.need('Named ClientSI'));
  }
  return named;
}

function writeClientInformation(named: readonly Uint8Array[]): CopsObject[] {
  return named.map((contents) => ['Named ClientSI', contents]);
}

function readDecisions(objects: ObjectReader): Decision[] {
  const decisions: Decision[] = [];
  while (objects.isAt('Context')) {
    decisions.push({
      context: objects.need('Context'),
      ...objects.need('Decision Flags'),
      ...omitUndefined({ data: objects.optional('Named Decision Data') }),
    });
  }
  return decisions;
}

function writeDecision(decision: Decision): CopsObject[] {
  return [
    ['Context', decision.context],
    ['Decision Flags', decision],
    ['Named Decision Data', decision.data],
  ];
}
