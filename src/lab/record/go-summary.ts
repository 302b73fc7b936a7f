import { decodeCops } from '../../protocols/cops/codec.js';
import { readDecision } from '../../protocols/go/decisions.js';
import type { GoDecision, GoGate, GoReport, Unusable } from '../../protocols/go/message-model.js';
import { readReport } from '../../protocols/go/reports.js';
import { readRequest } from '../../protocols/go/requests.js';
import { formatFlows, formatRates, type MessageQualifiers, type Summary, summary } from './summary.js';

export const GO_MESSAGES: MessageQualifiers = {
  REQ: [],
  DEC: ['authorisation', 'failure', 'gate', 'remove'],
  RPT: ['success', 'failure', 'charging', 'to-0kbps', 'from-0kbps'],
  DRQ: [],
};

export function summariseGo(bytes: Buffer): Summary | undefined {
  const decoded = decodeCops(bytes);
  if ('fault' in decoded) throw decoded.fault;
  const { message } = decoded;
  switch (message.operation) {
    case 'REQ': {
      const request = readRequest(message);
      return summary('REQ', [], request.kind === 'request' ? formatFlows(request.bindings) : request.kind);
    }
    case 'DEC':
      return summariseDecision(readDecision(message));
    case 'RPT':
      return summariseReport(readReport(message));
    case 'KA':
      return undefined;
    default:
      return summary(message.operation, []);
  }
}

function summariseDecision(decision: GoDecision | Unusable): Summary {
  switch (decision.kind) {
    case 'authorise': {
      const { uplink, downlink } = decision.qos;
      const rates = formatRates({ uplink: uplink?.rate, downlink: downlink?.rate });
      const qos = `class ${(uplink ?? downlink)?.qosClass} ${rates}`;
      const { gates } = decision;
      const open = `${gates.filter((gate) => gate.open).length} of ${gates.length} gates open`;
      return summary('DEC', ['authorisation'], `authorisation: ${qos}`, open);
    }
    case 'refuse':
      return summary('DEC', ['failure'], `failure: ${decision.reason}`);
    case 'gates':
      return summary('DEC', ['gate'], `gate: ${formatChanges(decision.gates)}`);
    case 'revoke':
      return summary('DEC', ['remove'], 'remove');
    default:
      return summary('DEC', [], decision.kind);
  }
}

function formatChanges(gates: readonly GoGate[]): string {
  const opened = gates.filter(({ open }) => open).length;
  const closed = gates.length - opened;
  return [opened > 0 && `open ${opened}`, closed > 0 && `close ${closed}`].filter(Boolean).join(', ');
}

function summariseReport(report: GoReport | Unusable): Summary {
  if (report.kind === 'unusable') return summary('RPT', [], report.why);
  const words = report.kind === 'usage' ? [report.isZeroRate ? 'to-0kbps' : 'from-0kbps'] : [report.kind];
  if (report.kind === 'success' && report.charging !== undefined) words.push('charging');
  return summary('RPT', words, ...words);
}
