import { nameIn } from '../../base/text.js';
import { formatEndpoint } from '../../net/address.js';
import { decodeCops, HEADER_LENGTH, messageLength, NO_CLIENT_TYPE } from '../../protocols/cops/codec.js';
import { type CopsMessage, GRAMMARS, type Operation } from '../../protocols/cops/grammar.js';
import { COPS_PORT } from '../../protocols/cops/options.js';
import { type CodePair, CopsErrorCode, ReasonCode } from '../../protocols/cops/state-messages.js';
import { readDecision } from '../../protocols/go/decisions.js';
import {
  GO_CLIENT_TYPE,
  type GoDecision,
  type GoReport,
  type GoRequest,
  type Unusable,
} from '../../protocols/go/message-model.js';
import { readReport } from '../../protocols/go/reports.js';
import { readRequest } from '../../protocols/go/requests.js';
import { type Dissection, type Dissector, type Fields, hexadecimal } from './dissector.js';
import { provisioningFields } from './provisioning.js';

const MAX_MESSAGE_LENGTH = 16 << 20;

type GoMessage = GoRequest | GoDecision | GoReport | Unusable;

/** RFC 2748 §2.1. */
const COPS_NAMES: Readonly<Record<Operation, string>> = {
  REQ: 'Request',
  DEC: 'Decision',
  RPT: 'Report State',
  DRQ: 'Delete Request State',
  SSQ: 'Synchronize State Request',
  OPN: 'Client-Open',
  CAT: 'Client-Accept',
  CC: 'Client-Close',
  KA: 'Keep-Alive',
  SSC: 'Synchronize Complete',
};

const GO_NAMES: Readonly<Partial<Record<GoMessage['kind'], string>>> = {
  capabilities: 'Capabilities',
  provision: 'Provisioning',
  request: 'Authorisation_Request',
  authorise: 'Authorisation_Decision',
  refuse: 'Authorisation_Failure',
  gates: 'Gate_Decision',
  revoke: 'Remove_Decision',
  addresses: 'Address_Request',
  'address-handler': 'Address_Provisioning',
  bind: 'Address_Bind_Decision',
  unbind: 'Address_Unbind_Decision',
  address: 'Address_Report',
};

export const GO: Dissector = {
  name: 'go',
  port: COPS_PORT,
  framing: {
    headerLength: HEADER_LENGTH,
    lengthOf: (header) => messageLength(header, MAX_MESSAGE_LENGTH),
    startsMessage,
  },
  dissect,
};

/**
 * Accepts a header without a client type only for the op codes OPN to KA. With a looser test, the start of an
 * Integrity object would look like a COPS header.
 */
function startsMessage(bytes: Buffer, offset: number): boolean {
  if ((bytes[offset] & 0xfe) !== 0x10) return false;
  const code = bytes[offset + 1];
  const clientType = bytes.readUInt16BE(offset + 2);
  if (clientType === GO_CLIENT_TYPE) return code >= GRAMMARS.REQ.code && code <= GRAMMARS.SSC.code;
  const isShort = bytes.readUInt32BE(offset + 4) <= 0xffff;
  return clientType === NO_CLIENT_TYPE && isShort && code >= GRAMMARS.OPN.code && code <= GRAMMARS.KA.code;
}

function dissect(bytes: Buffer): Dissection {
  const decoded = decodeCops(bytes);
  if ('fault' in decoded) {
    const { fault, operation, clientType, handle } = decoded;
    return {
      message: operation && COPS_NAMES[operation],
      damaged: fault.message,
      fields: { operation, clientType, handle },
    };
  }
  const { clientType, message, integrity } = decoded;
  const { operation } = message;
  const go = clientType === GO_CLIENT_TYPE ? readGo(message) : undefined;
  return {
    message: (go && GO_NAMES[go.kind]) ?? COPS_NAMES[operation],
    damaged: go?.kind === 'unusable' ? go.why : undefined,
    fields: {
      operation,
      clientType,
      ...objectFields(message),
      integrity: integrity && { ...integrity, digest: hexadecimal(integrity.digest) },
    },
  };
}

function readGo(message: CopsMessage): GoMessage | undefined {
  if (message.operation === 'REQ') return readRequest(message);
  if (message.operation === 'DEC') return readDecision(message);
  return message.operation === 'RPT' ? readReport(message) : undefined;
}

function objectFields(message: CopsMessage): Fields {
  switch (message.operation) {
    case 'REQ': {
      const { handle, context, clientInformation } = message;
      return { handle, ...context, objects: clientInformation.flatMap(provisioningFields) };
    }
    case 'DEC':
      return {
        handle: message.handle,
        solicited: message.solicited,
        error: message.error && codeFields(CopsErrorCode, message.error),
        decisions: message.decisions.map(({ command, flags, context, data }) => ({
          command,
          flags,
          ...context,
          objects: data && provisioningFields(data),
        })),
      };
    case 'RPT': {
      const { handle, solicited, type, clientInformation } = message;
      return { handle, solicited, type, objects: clientInformation.flatMap(provisioningFields) };
    }
    case 'DRQ':
      return { handle: message.handle, reason: codeFields(ReasonCode, message.reason) };
    case 'OPN':
      return { ...message, lastPdp: message.lastPdp && formatEndpoint(message.lastPdp) };
    case 'CC':
      return {
        error: codeFields(CopsErrorCode, message.error),
        redirect: message.redirect && formatEndpoint(message.redirect),
      };
    default:
      return { ...message };
  }
}

function codeFields(names: Readonly<Record<string, number>>, { code, subCode }: CodePair): Fields {
  return { code, name: nameIn(names, code), subCode };
}
