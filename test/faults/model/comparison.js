// Compares the real network with the model: what each party holds, and the fate of a packet at every gate.

import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { until } from '../../support/sockets.js';
import { MAX_DIALOGUES } from './events.js';

export const FATES = ['on its bearer', 'on the primary', 'dropped'];

/** Waits until every party holds what the model says. `except` names parties, `af` or `sgsn`, that may lag. */
export async function compareState({ model, network }, except) {
  const differences = () =>
    [
      ...serverState(model, network),
      ...model.calls.flatMap((call) =>
        Object.entries(callState(model, call))
          .filter(([party]) => !except.includes(party))
          .map(([party, values]) => [`call ${call.serial}, ${party}`, ...values]),
      ),
    ]
      .filter(([, actual, expected]) => !isDeepStrictEqual(actual, expected))
      .map(
        ([name, actual, expected]) => `${name}: ${JSON.stringify(actual)}, not ${JSON.stringify(expected)}`,
      );
  await until(() => differences().length === 0).catch(() => assert.fail(differences().join('\n')));
}

/** Each has a name, the actual value and the expected one. */
function serverState({ calls, bearers, isGoUp }, network) {
  const { sessions, pdf, pep, ggsn, table } = network.counts();
  const attached = network.access.sgsns.flatMap(({ ues }) => [...ues]);
  return [
    ['logged errors', network.errors, []],
    ['Go is up and quiet', network.isGoQuiet, isGoUp],
    ['sessions at the PDF', sessions, calls.filter(({ isKnown }) => isKnown).length],
    ['handles at the PDF', pdf, calls.flatMap((call) => [...call.bearers]).length],
    ['handles at the PEP', pep, bearers.length],
    ['UEs at the GGSN', [...network.ggsn.connections].length, attached.length],
    ['secondary contexts at the GGSN', ggsn, bearers.length],
    ['secondary contexts in the table', table, bearers.length],
  ];
}

/**
 * The actual and the expected value of: how it has ended, its NSAPIs at the SGSN, and its bearers at the AF.
 */
function callState({ isGqUp }, call) {
  const statuses = [...call.bearers].flatMap(({ lines, isLostAtPdf }) =>
    lines.map((line) => [line, isLostAtPdf ? 'lost' : 'up']),
  );
  return {
    ending: [call.af ? call.af.ending : 'forgotten', call.ending],
    sgsn: [
      call.activated.filter(({ isActive }) => isActive).map(({ nsapi }) => nsapi),
      call.liveBearers.map(({ context }) => context.nsapi),
    ],
    ...(isGqUp && !call.ending && { af: [call.heard, Object.fromEntries(statuses)] }),
  };
}

/**
 * RTP and RTCP of every line both ways. Uplink goes to each far end that has answered, on the line's last
 * context and, with binding by address, on the primary one.
 */
function probesOf(model, call) {
  const ue = call.ue.address;
  const dialogues = Math.min(call.answers, MAX_DIALOGUES);
  return call.state.media.flatMap((_, line) =>
    [0, 1].flatMap((offset) => {
      const [port, context] = [call.uePort(line) + offset, call.contexts[line]];
      const uplink = Array.from({ length: context ? dialogues : 0 }, (_, dialogue) => {
        const port = call.farPort(line, dialogue) + offset;
        return { call, ue, port, context, expected: model.passesUplink(context, port) };
      });
      const { primary } = call.ue;
      const onPrimary = Array.from(
        { length: call.byAddress && primary.isActive ? dialogues : 0 },
        (_, dialogue) => {
          const port = call.farPort(line, dialogue) + offset;
          return { call, ue, port, context: primary, expected: model.passesOnPrimary(call.ue, `up ${port}`) };
        },
      );
      return [{ call, ue, port, expected: model.downlinkContext(call, line, port) }, ...uplink, ...onPrimary];
    }),
  );
}

function describeFate(fate, { ue }) {
  if (typeof fate === 'string') return fate;
  if (typeof fate === 'boolean') return fate ? 'on its bearer' : 'dropped';
  if (fate.ue !== ue) return `to another subscriber, ${fate.ue.address}`;
  return fate === ue.primary ? 'on the primary' : 'on its bearer';
}

/** Gives the fate of each probe, as one of `FATES`. */
export async function comparePackets({ model, network }) {
  const probes = model.calls.flatMap((call) => probesOf(model, call));
  const fates = await network.access.probe(probes);
  const wrong = probes.flatMap(({ call, context, port, expected }, index) => {
    if (fates[index] === expected) return [];
    const [actual, right] = [fates[index], expected].map(
      (fate) => describeFate(fate, call) + (fate.nsapi ? ` (NSAPI ${fate.nsapi})` : ''),
    );
    return `call ${call.serial}, ${context ? 'up' : 'down'} ${port}: ${actual}, not ${right}`;
  });
  assert.ok(wrong.length === 0, wrong.join('\n'));
  return probes.map(({ call }, index) => describeFate(fates[index], call));
}

/** For the end of a run, when every call has ended and every UE has left. */
export function assertEmpty({ network: { pdf, ggsn }, network }) {
  const { ues, contexts, filters } = ggsn.engine.usage();
  const held = {
    ...network.counts(),
    gqSessions: pdf.status().afs.reduce((sum, { sessions }) => sum + sessions, 0),
    signalled: ggsn.connections.contextCount,
    ues,
    contexts,
    filters,
  };
  assert.deepEqual(
    Object.entries(held).filter(([, count]) => count !== 0),
    [],
  );
}
