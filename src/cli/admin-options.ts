import { Option } from 'commander';
import { type Endpoint, parseEndpoint } from '../net/address.js';
import { parsedBy } from './options.js';

export interface AdminFlags {
  readonly admin?: Endpoint;
  readonly adminTokenFile?: string;
}

export function adminOption(description = 'serve the admin API there (default: off)'): Option {
  return new Option('--admin <address:port>', description).argParser(parsedBy((text) => parseEndpoint(text)));
}

export function adminTokenOption(): Option {
  return new Option('--admin-token-file <file>', "the admin API's token (default: $SBLP_GATE_ADMIN_TOKEN)");
}
