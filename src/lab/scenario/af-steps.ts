import type { Call, End } from '../af/api.js';
import type { Party } from '../record/entries.js';
import type { Recording } from '../record/recording.js';
import { type Addresses, completeSdp, expandPlaceholders } from './placeholders.js';
import { expectResult } from './refusals.js';
import { opposite, type SipMessageRole, Transactions } from './sip-transactions.js';
import type { StepOf } from './step-schema.js';

/** Runs the `sip` and `aar` steps on the scenario's call. */
export class AfSteps {
  readonly #call: Call;
  readonly #recording: Recording;
  readonly #transactions = new Transactions();
  /** The SDP that each end sent last, as it was written. */
  readonly #latest = { ue: { written: '', version: 0 }, 'far-end': { written: '', version: 0 } };

  constructor(call: Call, recording: Recording) {
    this.#call = call;
    this.#recording = recording;
  }

  async pass(step: StepOf<'sip'>, addresses: Addresses): Promise<void> {
    const role = this.#transactions.take(step);
    const { from } = role;
    const to = opposite(from);
    const written = step.offer ?? step.answer;
    const sdp = written && completeSdp(written, from, addresses, this.#versionOf(written, from));
    const body = sdp && (step.offer === undefined ? 'answer' : 'offer');
    const show = (source: Party, destination: Party, ...synopsis: unknown[]) =>
      this.#recording.add({
        kind: 'message',
        interface: 'SIP',
        from: source,
        to: destination,
        name: step.sip.text,
        qualifiers: [],
        synopsis: [body, step.dialogue && `dialogue ${step.dialogue}`, ...synopsis]
          .filter(Boolean)
          .join(', '),
        content: sdp?.trimEnd().split('\r\n') ?? [],
      });

    show(from, 'af');
    const { method, status = 0 } = step.sip;
    // The AF forwards a release at once (TS 29.208 A.5.1), and other messages once the PDF has answered.
    const isRelease = method === 'BYE' || method === 'CANCEL' || status >= 300;
    if (isRelease) show('af', to);
    const hadToken = this.#call.token !== undefined;
    const warned = this.#call.warnings.length;
    await expectResult(this.#applyToCall(step, role, sdp), step.refused);
    for (const warning of this.#call.warnings.slice(warned))
      this.#recording.add({ kind: 'heading', text: `Warning: ${warning}` });
    if (!isRelease && step.refused === undefined) show('af', to, !hadToken && this.#call.token && 'token');
  }

  describe({ aar, refused }: StepOf<'aar'>, addresses: Addresses): Promise<void> {
    const components = aar.map((component) => ({
      ...component,
      flows: component.flows?.map((flow) => ({
        ...flow,
        filters: flow.filters?.map((filter) => expandPlaceholders(filter, addresses)),
      })),
    }));
    return expectResult(this.#call.describe(components), refused);
  }

  /** An SDP that is sent again unchanged keeps its version (RFC 3264 §8). */
  #versionOf(written: string, from: End): number {
    const latest = this.#latest[from];
    if (written !== latest.written) this.#latest[from] = { written, version: latest.version + 1 };
    return this.#latest[from].version;
  }

  async #applyToCall(step: StepOf<'sip'>, role: SipMessageRole, sdp: string | undefined): Promise<void> {
    const { from, confirms, isProvisional: provisional } = role;
    const call = this.#call;
    const { sip, dialogue, earlyMedia } = step;
    if (sip.method === 'BYE') return call.bye();
    if (sip.method === 'CANCEL') return call.cancel();
    if (sip.status !== undefined && sip.status >= 300) return call.finalError(sip.status, { provisional });
    if (sip.method !== undefined) return sdp === undefined ? undefined : call.offer(sdp, { from, dialogue });
    if (confirms) return call.confirm({ dialogue, answer: sdp });
    if (earlyMedia !== undefined) await call.allowEarlyMedia(earlyMedia);
    if (sdp !== undefined) return call.answer(sdp, { dialogue, provisional });
    if (!provisional && call.ending === undefined) return call.confirm({ dialogue });
  }
}
