// Runs in a network namespace of its own.

import { examplePath } from '../support/files.js';
import { ip } from '../support/namespace.js';
import { startCli, startServer } from '../support/server.js';

const COMMIT = examplePath('scenarios/commit.yaml');

export async function overIpv6({ state }) {
  const [gn, sgsn, pdf, farEnd] = [1, 2, 3, 4].map((host) => `2001:db8:1::${host}`);
  for (const address of [gn, sgsn, pdf, farEnd]) ip(`address add ${address}/128 dev lo nodad`);
  const flags = `--gn ${gn} --tun gi0 --pool 2001:db8:45::/48 --pdf pdf.lab.test=${pdf} --state-dir ${state}`;
  const ggsn = await startServer(['ggsn', ...flags.split(' ')]);
  const placement = `--ipv6 --ggsn ${gn} --sgsn ${sgsn} --listen ${pdf} --far-end ${farEnd}`;
  return startCli(['lab', COMMIT, ...placement.split(' ')]).ended.finally(ggsn.stop);
}
