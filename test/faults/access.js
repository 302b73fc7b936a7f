// The lab's SGSN and the far end, on either side of a GGSN.

import { startSgsn } from '../../dist/lab/index.js';
import { G_PDU } from '../../dist/protocols/gtp/header.js';
import { until } from '../support/sockets.js';
import { startFarEnd } from './far-end.js';

export { GI_PORT } from './far-end.js';

/** UEs have static addresses here, so that a call keeps its filters when its UE attaches again. */
export const UE_PREFIX = '10.46.0.0/24';

export async function startAccess({ gn, sgsn: address, farEnd: farAddress }) {
  let restartCounter = 0;
  let marker;
  async function markerContexts() {
    if (marker === undefined || marker.ending) marker = await access.attach(250);
    return [marker];
  }
  const farEnd = await startFarEnd({ gn, address: farAddress, markerContexts });
  const tap = ({ source, bytes }) => {
    if (source.address === gn && bytes[1] === G_PDU)
      farEnd.noteDownlink(bytes, Buffer.from(bytes).readUInt32BE(4));
  };

  const access = {
    sgsn: await startSgsn({ address, ggsn: gn, tap }),
    /** Gives the primary context of the UE with that number. */
    attach: (number) => access.sgsn.addUe().activate({ ipv4: `10.46.0.${number}` }),
    /** For a downlink packet that passes, it gives the TEID on which that came out. */
    probe: farEnd.probe,
    /** Tells the SGSN the GGSN's restart counter. */
    echo: () => access.sgsn.echo(),
    /** Without a word to the GGSN. */
    async restartSgsn() {
      access.sgsn.close();
      await until(async () => {
        const options = { address, ggsn: gn, tap, restartCounter: (restartCounter + 1) % 256 };
        access.sgsn = await startSgsn(options).catch(() => undefined);
        return access.sgsn;
      });
      restartCounter++;
    },
    close() {
      access.sgsn.close();
      farEnd.close();
    },
  };
  return access;
}
