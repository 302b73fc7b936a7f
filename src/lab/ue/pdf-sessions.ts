import { requestAdmin } from '../../admin/client.js';
import { pageSchema } from '../../admin/paging.js';
import { type ComponentView, type SessionView, session, tokens } from '../../admin/pdf/schemas.js';
import { health } from '../../admin/schemas.js';
import type { AdminSettings } from '../../admin/settings.js';
import { InputError, messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { type Address, formatAddress, formatEndpoint } from '../../net/address.js';

export type Flow = ComponentView['flows'][number] & { readonly component: number };

/** IP flows of one session that share a bearer. */
export interface Media {
  /** The session's name in the admin API. */
  readonly session: string;
  /** In hexadecimal. */
  readonly token: string;
  readonly flows: readonly Flow[];
}

const sessionPage = pageSchema(session);

/**
 * Reads from a PDF's admin API what SIP would tell a UE that supports RFC 3313: each session's token and its
 * media.
 */
export class PdfSessions {
  readonly #pdf: AdminSettings;
  readonly #log: Log;
  /** What was wrong at the last reading, so that a lasting fault is logged once. */
  #warnings = new Set<string>();

  static async connect(pdf: AdminSettings, log: Log): Promise<PdfSessions> {
    if ((await requestAdmin(pdf, '/v1/health', health)).role !== 'pdf')
      throw new InputError(`${formatEndpoint(pdf.listen)} is a GGSN, and only a PDF has tokens`);
    return new PdfSessions(pdf, log);
  }

  private constructor(pdf: AdminSettings, log: Log) {
    this.#pdf = pdf;
    this.#log = log;
  }

  /** The media of the sessions at a UE's addresses, or undefined if the PDF cannot be read now. */
  async mediaOf(addresses: readonly Address[]): Promise<Media[] | undefined> {
    const warnings = new Set<string>();
    try {
      const media = new Map<string, Media[]>();
      for (const address of addresses.map(formatAddress)) {
        for (const { id, origin, token, components } of await this.#sessionsAt(address, warnings)) {
          if (token !== undefined)
            media.set(
              id,
              bundle(components).map((flows) => ({ session: id, token, flows })),
            );
          else if (origin === 'gq')
            warnings.add(`the session ${id} gets no bearer: only its AF has a Gq token`);
        }
      }
      return [...media.values()].flat();
    } catch (error) {
      warnings.add(`the media bearers stay as they are: ${messageOf(error)}`);
      return undefined;
    } finally {
      for (const warning of warnings) if (!this.#warnings.has(warning)) this.#log.warn(warning);
      this.#warnings = warnings;
    }
  }

  /** The list shows the tokens of the admin API's own sessions. Those of Rx have a route to themselves. */
  async #sessionsAt(address: string, warnings: Set<string>): Promise<SessionView[]> {
    const sessions: SessionView[] = [];
    for (let cursor: string | undefined = '0'; cursor !== undefined; ) {
      const query: URLSearchParams = new URLSearchParams({ address, cursor });
      const page = await requestAdmin(this.#pdf, `/v1/sessions?${query}`, sessionPage);
      sessions.push(...page.items);
      cursor = page.next;
    }
    if (!sessions.some(({ origin }) => origin === 'rx')) return sessions;
    const { bindings } = await requestAdmin(this.#pdf, `/v1/tokens/${address}`, tokens).catch((error) => {
      // The PDF's refusal is an `InputError`, and must not hold up the bearers of other sessions.
      if (!(error instanceof InputError)) throw error;
      warnings.add(`Rx sessions get no bearers: ${error.message}`);
      return { bindings: [] };
    });
    return sessions.map((each) => ({
      token: bindings.find(({ session }) => session === each.id)?.token,
      ...each,
    }));
  }
}

/**
 * Gives each media component a bearer of its own, unless it has a filter in common with another, as under
 * BUNDLE (RFC 8843). A flow without a filter is left out, because the PDF would refuse to bind it.
 */
function bundle(components: readonly ComponentView[]): Flow[][] {
  const filtersOf = (flows: readonly Flow[]) =>
    flows.flatMap(({ gates }) => gates.map(({ filter }) => filter));
  const bundles: Flow[][] = [];
  for (const { number, flows: described } of components) {
    const flows = described
      .filter(({ gates }) => gates.length > 0)
      .map((flow) => ({ ...flow, component: number }));
    const filters = new Set(filtersOf(flows));
    const shared = bundles.find((other) => filtersOf(other).some((filter) => filters.has(filter)));
    if (shared !== undefined) shared.push(...flows);
    else if (flows.length > 0) bundles.push(flows);
  }
  return bundles;
}
