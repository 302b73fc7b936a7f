import type { GateEngine } from '../../engine/engine.js';
import type { ContextModel, UeModel } from '../../engine/model/model.js';
import type { Address } from '../../net/address.js';
import { prefixOf } from '../../net/prefix.js';
import type { Subject } from '../../userplane/trace/subject.js';
import type { Connections } from '../connections.js';

/** Whose packets to trace: at most one of these. It need not exist yet. */
export interface Whose {
  readonly address?: Address;
  readonly imsi?: string;
  readonly context?: string;
  readonly teid?: number;
}

/** What that comes to at present. Nothing stands for everyone. */
export function subjectOf(
  { address, imsi, context, teid }: Whose,
  engine: GateEngine,
  connections: Connections,
): Subject | undefined {
  if (imsi !== undefined) return ofUes(connections.ofSubscriber(imsi).map(({ connection }) => connection.ue));
  if (context !== undefined) return ofContext(engine.contextNamed(context));
  if (teid !== undefined) return { ...ofContext(engine.contextWithTeid(teid)), teids: [teid] };
  if (address === undefined) return undefined;
  const ue = engine.directory.ueAt(address);
  return ue ? ofUes([ue]) : { prefixes: [prefixOf(address)], teids: [], tunnels: [] };
}

function ofUes(repeated: readonly UeModel[]): Subject {
  const ues = [...new Set(repeated)];
  return {
    prefixes: ues.flatMap(({ prefixes }) => prefixes),
    teids: ues.flatMap(({ contexts }) => contexts.map(({ teid }) => teid)),
    tunnels: [],
  };
}

function ofContext(context: ContextModel | undefined): Subject {
  return { prefixes: [], teids: context ? [context.teid] : [], tunnels: context ? [context.tunnel] : [] };
}
