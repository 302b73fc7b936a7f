// What the scenarios of Gq share. They run in a network namespace, and so have the usual ports.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startServer } from '../support/server.js';
import { until } from '../support/sockets.js';

/** Runs the `pdf` command on 127.0.0.1 with this configuration. */
export async function startPdfCommand(directory, fqdn, configuration, flags = []) {
  const file = join(directory, 'pdf.json');
  writeFileSync(file, JSON.stringify(configuration));
  const pdf = await startServer(['pdf', '--listen', '127.0.0.1', '--fqdn', fqdn, '--config', file, ...flags]);
  if (pdf.hasEnded) throw new Error(pdf.stderr);
  return pdf;
}

/** Waits for a program to print something, and gives the match. */
export async function hear(program, pattern) {
  const find = () => pattern.exec(program.stdout + program.stderr);
  await until(() => program.hasEnded || find()).catch(() => {});
  if (find() === null) throw new Error(`no ${pattern} in: ${program.stdout}${program.stderr}`);
  return find();
}
