import { setTimeout } from 'node:timers/promises';
import { pino } from 'pino';
import type { Context, EngineName, GateStatus } from '../../engine/api.js';
import { startGgsn } from '../../ggsn/ggsn.js';
import { encodeGtp, G_PDU, GTP_U_PORT } from '../../gtp/header.js';
import { formatAddress } from '../../net/address.js';
import { parsePrefix } from '../../net/prefix.js';
import { bindUdp } from '../../net/udp.js';
import { FAR_END, type Stage, UE, udpPacket } from './stages.js';

const PHASES: readonly GateStatus[] = ['closed', 'open', 'closed'];
const PACKETS = 100;
const VOICE_FRAME = Buffer.alloc(44);
const TEID = 1;

/** Sends packets both ways in each phase, prints what arrived, and says whether that was right. */
export async function playCall(stage: Stage, classifier: EngineName): Promise<boolean> {
  const sgsn = await bindUdp({ address: stage.sgsn, port: GTP_U_PORT });
  const { engine, stop } = await startGgsn({
    gn: stage.ggsn,
    apns: [{ name: 'ims', gi: stage.gi, pools: [parsePrefix('10.45.0.0/16')] }],
    engine: classifier,
    log: pino({ level: 'warn' }, process.stderr),
    onFailure: (error) => console.error(error.message),
  });
  const [ue, farEnd] = [UE, FAR_END].map(({ address, port }) => `${formatAddress(address)} ${port}`);
  const voice = engine.addUe(formatAddress(UE.address)).addContext({
    name: 'voice',
    teid: TEID,
    peer: { address: formatAddress(stage.sgsn), teid: TEID },
    gates: [
      { filter: `permit out 17 from any to ${ue}` },
      { filter: `permit in 17 from assigned to ${farEnd}` },
    ],
  });
  console.log(
    `A GGSN is running on the ${engine.classifier} engine${engine.kernel ? ` (${engine.kernel})` : ''}.`,
  );
  console.log(`Gn is GTP-U on loopback. Gi is ${stage.description}.\n\nThe voice context has two gates:`);
  for (const { filter } of voice.gates) console.log(`  ${filter}`);
  console.log(`\n${row('gates', 'sent each way', 'reached the UE', 'reached the far end', 'gate-closed')}`);

  const arrived = { downlink: 0, uplink: 0 };
  sgsn.on('message', () => arrived.downlink++);
  stage.farEnd.on('message', () => arrived.uplink++);
  const uplink = encodeGtp({ type: G_PDU, teid: TEID }, udpPacket(UE, FAR_END, VOICE_FRAME));
  let succeeded = true;
  for (const status of PHASES) {
    await Promise.all(voice.gates.map((gate) => (status === 'open' ? gate.open() : gate.close())));
    const before = droppedAtGates(voice);
    arrived.downlink = arrived.uplink = 0;
    for (let packet = 0; packet < PACKETS; packet++) {
      stage.sendToUe(VOICE_FRAME);
      sgsn.send(uplink, GTP_U_PORT, formatAddress(stage.ggsn));
      await setTimeout(2);
    }
    const dropped = () => droppedAtGates(voice) - before;
    for (let wait = 0; wait < 500 && arrived.downlink + arrived.uplink + dropped() < 2 * PACKETS; wait++)
      await setTimeout(10);
    console.log(row(status, PACKETS, arrived.downlink, arrived.uplink, dropped()));
    const expected = status === 'open' ? PACKETS : 0;
    succeeded &&=
      arrived.downlink === expected && arrived.uplink === expected && dropped() === 2 * (PACKETS - expected);
  }
  await stop();
  sgsn.close();
  stage.farEnd.close();
  console.log(
    succeeded
      ? '\nEvery packet passed while the gates were open, and none while they were closed.'
      : '\nThat is not what should have happened.',
  );
  return succeeded;
}

function droppedAtGates(context: Context): number {
  return context.gates.reduce((sum, gate) => sum + gate.counters().dropped.packets, 0);
}

function row(gates: string, ...figures: (string | number)[]): string {
  return (
    gates.padEnd(8) +
    figures.map((figure, column) => String(figure).padStart([15, 16, 21, 13][column])).join('')
  );
}
