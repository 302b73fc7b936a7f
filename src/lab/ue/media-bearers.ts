import { isDeepStrictEqual } from 'node:util';
import { systemClock } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import { HIGHEST_QOS_BY_CLASS } from '../../ggsn/pep/qos-mapping.js';
import type { Direction } from '../../net/filter.js';
import { QOS_CLASSES } from '../../protocols/go/message-model.js';
import type { Binding, PdpContext, Qos } from '../sgsn/api.js';
import { SUBSCRIPTION } from '../sgsn/qos-request.js';
import type { Media } from './pdf-sessions.js';
import type { UplinkFilters } from './uplink-classifier.js';

/** The milliseconds after which a request that failed is made again. */
const RETRY_INTERVAL = 5000;

interface BearerRequest {
  readonly qos: Qos;
  readonly bindings: readonly Binding[];
}

interface Bearer {
  media: Media;
  context?: PdpContext;
  /** The last request that was made. A context that the GGSN deletes stays away until this changes. */
  request?: BearerRequest;
  /** Set if that request failed. */
  retryAt?: number;
}

/** Activates, modifies and deactivates a UE's secondary contexts as its sessions change (TS 24.229 §B.2.2.5). */
export class MediaBearers {
  readonly #primary: PdpContext;
  readonly #log: Log;
  readonly #onActivation: (context: PdpContext) => void;
  readonly #onFilters: (filters: UplinkFilters) => void;
  /** By session and first media component. */
  readonly #bearers = new Map<string, Bearer>();
  #filters: [PdpContext, string[]][] = [];

  constructor(
    primary: PdpContext,
    log: Log,
    listeners: { onActivation: (context: PdpContext) => void; onFilters: (filters: UplinkFilters) => void },
  ) {
    this.#primary = primary;
    this.#log = log;
    this.#onActivation = listeners.onActivation;
    this.#onFilters = listeners.onFilters;
  }

  /** Brings the bearers into line with all of the UE's media. A failure is logged, and stops no other bearer. */
  async follow(allMedia: readonly Media[]): Promise<void> {
    const wanted = new Map(allMedia.map((media) => [`${media.session} ${media.flows[0].component}`, media]));
    for (const [key, bearer] of this.#bearers) {
      if (wanted.has(key)) continue;
      this.#bearers.delete(key);
      await this.#deactivate(bearer);
    }
    for (const [key, media] of wanted) {
      const bearer = this.#bearers.get(key) ?? { media };
      bearer.media = media;
      this.#bearers.set(key, bearer);
      await this.#negotiate(bearer);
      this.#publishFilters();
    }
    this.#publishFilters();
  }

  async #negotiate(bearer: Bearer): Promise<void> {
    const { media, context, retryAt = Number.POSITIVE_INFINITY } = bearer;
    const request = requestFor(media);
    if (isDeepStrictEqual(request, bearer.request) && systemClock.now() < retryAt) return;
    bearer.request = request;
    bearer.retryAt = undefined;
    const change = isActive(context) ? 'modified' : 'activated';
    try {
      if (isActive(context)) await context.modify(request);
      else {
        bearer.context = await this.#primary.activateSecondary(request);
        this.#onActivation(bearer.context);
      }
      this.#log.info({ ...describe(bearer), qos: bearer.context?.qos }, `media bearer ${change}`);
    } catch (error) {
      bearer.retryAt = systemClock.now() + RETRY_INTERVAL;
      this.#log.warn(describe(bearer), `media bearer not ${change}: ${messageOf(error)}`);
    }
  }

  async #deactivate(bearer: Bearer): Promise<void> {
    const { context } = bearer;
    if (!isActive(context)) return;
    try {
      await context.deactivate({ teardown: false });
      this.#log.info(describe(bearer), 'media bearer deactivated');
    } catch (error) {
      context.abandon();
      this.#log.warn(describe(bearer), `media bearer abandoned: ${messageOf(error)}`);
    }
  }

  /** The filters of closed gates count too, so that the GGSN judges media that is on hold. */
  #publishFilters(): void {
    const filters: [PdpContext, string[]][] = [];
    for (const { context, media } of this.#bearers.values()) {
      const gates = media.flows
        .flatMap(({ gates }) => gates)
        .filter(({ direction }) => direction === 'uplink');
      if (isActive(context)) filters.push([context, gates.map(({ filter }) => filter)]);
    }
    const isSame = ([context, rules]: [PdpContext, string[]], index: number) =>
      context === this.#filters[index][0] && isDeepStrictEqual(rules, this.#filters[index][1]);
    if (filters.length === this.#filters.length && filters.every(isSame)) return;
    this.#filters = filters;
    this.#onFilters(new Map(filters));
  }
}

/**
 * Asks for the highest class of the flows, and for the sum of their rates as the guaranteed rate (TS 29.208
 * §7.2.2). The maximum rate is left for the GGSN to limit.
 */
function requestFor({ token, flows }: Media): BearerRequest {
  const qosClass = QOS_CLASSES.find((each) => flows.some((flow) => flow.qosClass === each)) ?? 'F';
  const { maximumRate } = SUBSCRIPTION;
  const rateOf = (direction: Direction) =>
    Math.min(Math.ceil(flows.reduce((sum, { rate }) => sum + rate[direction], 0)), maximumRate[direction]);
  const guaranteedRate = { uplink: rateOf('uplink'), downlink: rateOf('downlink') };
  const identifiers = flows.map(({ component, number }) => ({ component, flow: number }));
  return {
    qos: { ...HIGHEST_QOS_BY_CLASS[qosClass], maximumRate, guaranteedRate },
    bindings: [{ token: Buffer.from(token, 'hex'), flows: identifiers }],
  };
}

function isActive(context: PdpContext | undefined): context is PdpContext & { ending: undefined } {
  return context !== undefined && context.ending === undefined;
}

function describe({ media, context }: Bearer): object {
  const flows = media.flows.map(({ component, number }) => `${component}.${number}`);
  return { session: media.session, flows, nsapi: context?.nsapi };
}
