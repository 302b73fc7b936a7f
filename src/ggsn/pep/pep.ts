// The GGSN's side of the Go interface. Read this file for what the procedures call, then request-state.ts for
// the life of one COPS handle and pdf-link.ts for the connection to one PDF. gates.ts and qos-mapping.ts
// translate a decision into gates and UMTS QoS. address-state.ts binds sessions by address.

import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../../base/errors.js';
import type { Binding } from '../../media/binding.js';
import { canonicalName } from '../../net/address.js';
import { ReasonCode } from '../../protocols/cops/state-messages.js';
import { readToken } from '../../protocols/go/token.js';
import { policyRejection } from '../../protocols/gtp/pco.js';
import type { PdpContext } from '../pdn-connections.js';
import type { ApnSettings, PdfSettings } from '../settings.js';
import { checkAddressBinding } from './address-ranges.js';
import { type LinkEnvironment, PdfLink } from './pdf-link.js';
import { isWithin, isZeroRate, limitToAuthorisation } from './qos-mapping.js';
import type { Enforce, RequestState } from './request-state.js';

export interface PdfStatus {
  readonly settings: PdfSettings;
  /** Whether the PDF is connected and has installed its request handler. */
  readonly isUp: boolean;
  readonly handles: number;
}

export function checkPdfs(pdfs: readonly PdfSettings[], apns: readonly ApnSettings[]): void {
  const names = pdfs.map(({ fqdn }) => canonicalName(fqdn));
  const twice = names.find((name, index) => names.indexOf(name) < index);
  if (twice !== undefined) throw new InputError(`the PDF ${twice} is named twice`);
  checkAddressBinding(pdfs, apns);
}

/** The Policy Enforcement Point (TS 29.207 §4.3.1.1). It speaks only to the PDFs that the operator names. */
export class Pep {
  #pdfs: readonly PdfSettings[];
  readonly #environment: LinkEnvironment;
  readonly #links = new Map<string, PdfLink>();
  readonly #states = new Map<PdpContext, RequestState>();
  #isClosed = false;

  constructor(pdfs: readonly PdfSettings[], environment: LinkEnvironment) {
    checkPdfs(pdfs, environment.apns);
    this.#pdfs = pdfs;
    this.#environment = environment;
    environment.connections.on('deactivated', (context) => {
      this.#states.get(context)?.end(ReasonCode.tear);
      this.#states.delete(context);
    });
  }

  /** The connections are made in advance, so that the first call does not wait for one. */
  connect(): void {
    if (this.#isClosed) return;
    for (const pdf of this.#pdfs) {
      const name = canonicalName(pdf.fqdn);
      if (!this.#links.has(name)) this.#links.set(name, new PdfLink(pdf, this.#environment));
    }
  }

  /**
   * Replaces the list of PDFs, and ends the contexts of any that is no longer listed. A PDF whose settings
   * changed keeps the old ones while its link is in use. Returns the names of those PDFs.
   */
  async replacePdfs(pdfs: readonly PdfSettings[]): Promise<string[]> {
    const wanted = new Map(pdfs.map((pdf) => [canonicalName(pdf.fqdn), pdf]));
    const busy: string[] = [];
    const removed: PdfLink[] = [];
    for (const pdf of this.#pdfs) {
      const name = canonicalName(pdf.fqdn);
      const link = this.#links.get(name);
      if (link === undefined || isDeepStrictEqual(wanted.get(name), pdf)) continue;
      if (wanted.has(name) && link.isInUse) {
        wanted.set(name, pdf);
        busy.push(pdf.fqdn);
      } else {
        this.#links.delete(name);
        removed.push(link);
      }
    }
    this.#pdfs = [...wanted.values()];
    await Promise.all(removed.map((link) => this.#removeLink(link)));
    this.connect();
    return busy;
  }

  pdfs(): PdfStatus[] {
    return this.#pdfs.map((settings) => {
      const link = this.#links.get(canonicalName(settings.fqdn));
      return { settings, isUp: link?.isReady ?? false, handles: link?.handles ?? 0 };
    });
  }

  /** The PDF that decides on a context, and the handle by which it knows it. */
  authorityOver(context: PdpContext): { fqdn: string; handle: string } | undefined {
    const state = this.#states.get(context);
    for (const [fqdn, link] of this.#links)
      if (state && link.holds(state)) return { fqdn, handle: state.handle };
    return undefined;
  }

  isEnabled({ go }: ApnSettings): boolean {
    return go ?? this.#pdfs.length > 0;
  }

  /** TS 29.207 §5.1.1. `enforce` activates the context, if the PDF agrees. */
  activate(bindings: readonly Binding[], enforce: Enforce): Promise<PdpContext> {
    const state = this.#linkFor(bindings).openState();
    return state.requestDecision(bindings, (authorisation) => {
      const context = enforce(authorisation);
      this.#states.set(context, state);
      return context;
    });
  }

  /** Requests a new decision on the context's handle. Empty `bindings` stand for the stored ones (§4.3.1.5). */
  async modify(context: PdpContext, bindings: readonly Binding[], enforce: Enforce): Promise<void> {
    const state = this.#states.get(context);
    if (state === undefined)
      throw policyRejection('bindingInformationNotAllowed', 'the context was never authorised');
    if (bindings.length > 0) this.#linkFor(bindings);
    // A handle has one request outstanding at a time.
    if (state.synchronisation !== undefined) await state.synchronisation;
    await state.requestDecision(this.hasNewBindings(context, bindings) ? bindings : state.bindings, enforce);
  }

  hasNewBindings(context: PdpContext, bindings: readonly Binding[]): boolean {
    return bindings.length > 0 && !isDeepStrictEqual(bindings, this.#states.get(context)?.bindings);
  }

  /**
   * Whether a modification asks for more than is authorised (§4.3.1.1). A handover, a drop to 0 kbit/s and the
   * return from it ask for nothing new, even if the authorisation has been lowered meanwhile (§4.3.1.5).
   */
  exceedsAuthorisation(context: PdpContext, qos: Uint8Array): boolean {
    const { authorisation, qos: held } = context.bearer;
    if (authorisation === undefined || limitToAuthorisation(qos, authorisation) === qos) return false;
    if (isZeroRate(qos) || isWithin(qos, held)) return false;
    const before = isZeroRate(held) ? this.#states.get(context)?.qosBeforeLoss : undefined;
    return before === undefined || !isWithin(qos, before);
  }

  /**
   * Call after the QoS changed without a decision. Reports a change to or from 0 kbit/s, and starts the timer
   * that lowers a QoS above the authorisation.
   */
  reportUsage(context: PdpContext): void {
    const state = this.#states.get(context);
    state?.reportUsage();
    state?.lowerQosLater();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#links.values()].map((link) => link.close()));
  }

  async #removeLink(link: PdfLink): Promise<void> {
    const revoke = () => {
      for (const state of this.#states.values())
        if (link.holds(state)) state.revoke('its PDF is no longer allowed', ReasonCode.management);
    };
    revoke();
    await link.close();
    // A decision may have come while the link was closing.
    revoke();
  }

  #linkFor(bindings: readonly Binding[]): PdfLink {
    for (const { token } of bindings) {
      const link = this.#links.get(canonicalName(readToken(token)?.fqdn ?? ''));
      if (link !== undefined) return link;
    }
    throw policyRejection('invalidBindingInformation', 'no token names a PDF that is allowed');
  }
}
