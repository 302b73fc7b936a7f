// Lists the public names of a built checkout, one in a line. To freeze a release, run as root:
//
//   node test/release/surface.js CHECKOUT > test/release/COMMIT/surface.txt
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { call } from '../support/admin.js';
import { inNamespace } from '../support/namespace.js';
import { startServer } from '../support/server.js';

const cliOf = (checkout) => join(checkout, 'dist/cli/main.js');

export async function surfaceOf(checkout) {
  const lines = [
    ...['index', 'lab/index'].flatMap((entry) => exportsOf(checkout, entry)),
    ...(await commandsOf(checkout, [])),
    ...(await inNamespace(import.meta.url, 'routesAndMetrics', { checkout })),
  ];
  return [...new Set(lines)].sort();
}

/** Each exported name, and each member of an exported interface. */
function exportsOf(checkout, entry) {
  const file = join(checkout, `dist/${entry}.d.ts`);
  const text = readFileSync(file, 'utf8');
  const own = [...text.matchAll(/^export declare \w+ (\w+)/gm)].map(([, name]) => `export ${entry} ${name}`);
  const clauses = [...text.matchAll(/^export (?:type )?\{(.*)\} from '(.*)\.js'/gm)];
  const passedOn = clauses.flatMap(([, list, module]) => {
    const declarations = readFileSync(join(dirname(file), `${module}.d.ts`), 'utf8');
    return [...list.matchAll(/(\w+)(?: as (\w+))?(?=,| ?$)/g)].flatMap(([, name, exported = name]) => {
      const body = new RegExp(`^export interface ${name}\\b[^{]*\\{$(.*?)^\\}`, 'ms').exec(declarations)?.[1];
      const members = [...(body ?? '').matchAll(/^ {4}(?:readonly )?(\w+)/gm)];
      return ['', ...members.map(([, member]) => `.${member}`)].map(
        (tail) => `export ${entry} ${exported}${tail}`,
      );
    });
  });
  return [...own, ...passedOn];
}

/** Each command, with each of its flags and each choice that a flag offers. */
async function commandsOf(checkout, words) {
  const { stdout } = await promisify(execFile)(process.execPath, [cliOf(checkout), ...words, '--help']);
  const entries = stdout.replaceAll(/\n {3,}(?![ -])/g, ' ').split('\n');
  const command = ['command', ...words].join(' ');
  const flags = entries.flatMap((entry) => {
    const [, flag, value] = /^ +(?:-\w, )?(--[\w-]+)( <)?/.exec(entry) ?? [];
    const choices = /\(choices: ((?:"[^"]*"(?:, )?)+)/.exec(entry)?.[1].match(/[\w-]+/g) ?? [];
    return flag === undefined
      ? []
      : [`${flag}${value ? ' VALUE' : ''}`, ...choices.map((each) => `${flag} ${each}`)];
  });
  const lines = [command, ...flags.map((flag) => `${command} ${flag}`)];
  for (const [, name] of (stdout.split('\nCommands:\n')[1] ?? '').matchAll(/^ {2}(?!help)(\w+)/gm))
    lines.push(...(await commandsOf(checkout, [...words, name])));
  return lines;
}

/** Each route with its parameters and the fields of its bodies, and each metric with its type and labels. */
export async function routesAndMetrics({ checkout }) {
  const servers = {
    pdf: '--listen 127.0.0.1 --fqdn pdf.lab.test --admin 127.0.0.1:8081',
    ggsn: '--gn 127.0.0.1 --tun gi0 --pool 10.45.0.0/16 --pdf pdf.lab.test=127.0.0.1 --admin 127.0.0.1:8080',
  };
  const lines = [];
  for (const [role, flags] of Object.entries(servers)) {
    const server = await startServer([role, ...flags.split(' ')], { cli: cliOf(checkout) });
    const get = async (path) => (await call(flags.split(' ').at(-1), 'GET', path)).body;
    const [{ paths }, metrics] = [await get('/v1/openapi.json'), await get('/metrics')];
    await server.stop();
    for (const [path, methods] of Object.entries(paths)) {
      for (const [method, { parameters = [], requestBody, responses }] of Object.entries(methods)) {
        const names = [
          ...parameters.map(({ name }) => ` ?${name}`),
          ...fieldsOf(requestBody).map((field) => ` takes ${field}`),
          ...fieldsOf(responses[200] ?? responses[201]).map((field) => ` gives ${field}`),
        ];
        lines.push(...['', ...names].map((name) => `route ${role} ${method.toUpperCase()} ${path}${name}`));
      }
    }
    for (const [, name, type] of metrics.matchAll(/^# TYPE (sblp_gate_\w+) (\w+)$/gm))
      lines.push(`metric ${role} ${name} ${type}`);
    for (const [, name, labels] of metrics.matchAll(/^(sblp_gate_\w+)\{(.*)\}/gm))
      lines.push(...labels.match(/\w+(?==")/g).map((label) => `metric ${role} ${name} {${label}}`));
  }
  return lines;
}

/** The dotted paths of all properties in the JSON Schemas under `node`. */
function fieldsOf(node) {
  if (typeof node !== 'object' || node === null) return [];
  const { properties = {}, ...others } = node;
  return [
    ...Object.entries(properties).flatMap(([name, schema]) => [
      name,
      ...fieldsOf(schema).map((field) => `${name}.${field}`),
    ]),
    ...Object.values(others).flatMap(fieldsOf),
  ];
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  console.log((await surfaceOf(resolve(process.argv[2]))).join('\n'));
