// The process that `inNamespace` starts.
import { serialize } from 'node:v8';
import { ip } from './namespace.js';

const [module, name, argument] = process.argv.slice(2);
ip('link set lo up');
const result = await (await import(module))[name](JSON.parse(argument));
process.stdout.write(serialize(result).toString('base64'), () => process.exit());
