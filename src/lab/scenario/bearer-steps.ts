import { randomBytes } from 'node:crypto';
import { quote } from '../../base/text.js';
import { type Address, type Family, parseAddress } from '../../net/address.js';
import { DIRECTIONS } from '../../net/filter.js';
import { encodeToken } from '../../protocols/go/token.js';
import type { Call } from '../af/api.js';
import type { Binding, PdpContext, Qos, Ue } from '../sgsn/api.js';
import { FAR_ADDRESSES } from '../testbed/far-end.js';
import type { Testbed } from '../testbed/testbed.js';
import { until } from '../until.js';
import { type Addresses, expandPlaceholders } from './placeholders.js';
import { expectResult } from './refusals.js';
import type { StepOf } from './step-schema.js';

/** Runs the `activate`, `modify`, `deactivate` and `check` steps on the scenario's UE. */
export class BearerSteps {
  /** Every context that was activated, oldest first, including ended ones. A name may be reused. */
  readonly contexts: { readonly name: string; readonly context: PdpContext }[] = [];
  readonly #testbed: Testbed;
  readonly #ue: Ue;
  readonly #call: Call;
  readonly #family: Family;
  readonly #apn: string;
  #precedence = 0;

  constructor(testbed: Testbed, call: Call, family: Family, apn: string) {
    this.#testbed = testbed;
    this.#ue = testbed.sgsn.addUe();
    this.#call = call;
    this.#family = family;
    this.#apn = apn;
  }

  /** The addresses of both ends. The UE's address is that of its newest context. */
  get addresses(): Addresses {
    const ue = this.contexts.at(-1)?.context[`ipv${this.#family}`];
    if (ue === undefined) throw new Error(`the UE has no IPv${this.#family} address`);
    return { ue: parseAddress(ue), 'far-end': this.#farEnd };
  }

  named(name: string): PdpContext {
    const found = this.contexts.findLast((each) => each.name === name);
    if (found === undefined) throw new Error(`there is no context ${quote(name)}`);
    return found.context;
  }

  activate(step: StepOf<'activate'>): Promise<void> {
    const { activate: name, qos, imsSignalling, refused } = step;
    const [linked] = this.#ue.contexts;
    if (this.contexts.some((each) => each.name === name && each.context.ending === undefined))
      throw new Error(`the context ${quote(name)} is active already`);
    // In a TFT the UE's end is "assigned", since a primary context has no address yet.
    const addresses = { ue: this.#farEnd, 'far-end': this.#farEnd };
    const tft = step.tft?.map((filter) => ({
      filter: expandPlaceholders(filter.replaceAll('$ue', 'assigned'), addresses),
      precedence: this.#precedence++,
    }));
    const activation = { qos, tft, imsSignalling, bindings: this.#bindingsOf(step) };
    const request =
      linked?.activateSecondary(activation) ??
      this.#ue.activate({ ...activation, apn: this.#apn, type: `ipv${this.#family}` });
    return expectResult(
      request.then((context) => this.contexts.push({ name, context })),
      refused,
    );
  }

  modify(step: StepOf<'modify'>): Promise<void> {
    const modification = { qos: step.qos, bindings: this.#bindingsOf(step) };
    return expectResult(this.named(step.modify).modify(modification), step.refused);
  }

  async deactivate({ deactivate: name, by }: StepOf<'deactivate'>): Promise<void> {
    const context = this.named(name);
    if (by !== 'ggsn') return expectResult(context.deactivate(), undefined);
    const { ggsn } = this.#testbed;
    const held = ggsn?.connections.context(this.#ue.imsi, context.nsapi);
    if (held === undefined) throw new Error(`the GGSN does not have the context ${quote(name)}`);
    await ggsn?.requester.deactivate(held, 'a scenario says so');
  }

  async check({ check: name, state, qos = {} }: StepOf<'check'>, within: number, signal?: AbortSignal) {
    const context = this.named(name);
    const differences = () => {
      const found = context.ending === undefined ? 'active' : 'ended';
      return [...differ('state', state, found), ...qosDifferences(qos, context.qos)];
    };
    if (!(await until(() => differences().length === 0, within, signal)))
      throw new Error(`the context ${quote(name)}: ${differences().join('; ')}`);
  }

  /** Deletes the UE's contexts, so that none stays at the GGSN after the scenario. */
  async releaseAll(): Promise<void> {
    const [first] = this.#ue.contexts;
    await first?.deactivate({ teardown: true }).finally(() => {
      for (const context of this.#ue.contexts) context.abandon();
    });
  }

  get #farEnd(): Address {
    return this.#testbed.farEnd?.address ?? FAR_ADDRESSES[this.#family];
  }

  #bindingsOf({ bind: flows, issuer }: StepOf<'activate' | 'modify'>): Binding[] | undefined {
    if (flows === undefined) return undefined;
    const token =
      issuer === undefined ? this.#call.token : encodeToken({ fqdn: issuer, sessionId: randomBytes(16) });
    if (token === undefined) throw new Error('the UE has no token to bind with');
    return [{ token, flows }];
  }
}

function qosDifferences(expected: Qos, found: Qos): string[] {
  const rates = (['maximumRate', 'guaranteedRate'] as const).flatMap((key) =>
    DIRECTIONS.flatMap((direction) =>
      differ(`${direction} ${key}`, expected[key]?.[direction], found[key]?.[direction]),
    ),
  );
  const others = (['trafficClass', 'handlingPriority'] as const).flatMap((key) =>
    differ(key, expected[key], found[key]),
  );
  return [...others, ...rates];
}

function differ<Value>(what: string, expected: Value | undefined, found: Value): string[] {
  return expected === undefined || expected === found ? [] : [`expected ${what} ${expected}, found ${found}`];
}
