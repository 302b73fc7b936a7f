import { isNullPointer, NULL_POINTER } from './attributes.js';
import type { BerValue, Oid } from './ber.js';
import {
  attributeFault,
  columnCount,
  type Instance,
  isInstanceOf,
  type ProvisioningClass,
  pridOf,
  readInstance,
} from './classes.js';
import { ClassError, malformed, ProvisioningFault } from './errors.js';

/** The instances of one message. Pointers may refer forward, so add them all before following any. */
export class Instances {
  readonly #known: readonly ProvisioningClass[];
  readonly #byClass = new Map<ProvisioningClass, Map<number, Instance>>();
  readonly #listed = new Set<Instance>();
  #hasSurplus = false;

  constructor(known: readonly ProvisioningClass[]) {
    this.#known = known;
  }

  get isEmpty(): boolean {
    return this.#byClass.size === 0;
  }

  /** Whether an instance had more attributes than its class has here. */
  get hasSurplus(): boolean {
    return this.#hasSurplus;
  }

  /** Returns false if its class is unknown. A second instance of one PRID overwrites the first. */
  add(prid: Oid, values: readonly BerValue[]): boolean {
    const type = this.#known.find((each) => isInstanceOf(prid, each));
    if (type === undefined) return false;
    const instance = readInstance(type, prid[prid.length - 1], values);
    this.#byClass.set(type, (this.#byClass.get(type) ?? new Map()).set(instance.id, instance));
    this.#hasSurplus ||= values.length > columnCount(type);
    return true;
  }

  has(type: ProvisioningClass): boolean {
    return this.#byClass.has(type);
  }

  all<Values>(type: ProvisioningClass<Values>): Instance<Values>[] {
    return [...(this.#byClass.get(type)?.values() ?? [])] as Instance<Values>[];
  }

  find<Values>(type: ProvisioningClass<Values>, prid: Oid): Instance<Values> | undefined {
    if (!isInstanceOf(prid, type)) return undefined;
    return this.#byClass.get(type)?.get(prid[prid.length - 1]) as Instance<Values> | undefined;
  }

  /** For a class of which a message may hold one instance at most. */
  only<Values>(type: ProvisioningClass<Values>): Instance<Values> | undefined {
    const instances = this.all(type);
    if (instances.length > 1) throw malformed(`it has more than one ${type.name}`);
    return instances[0];
  }

  /** What a pointer attribute refers to. Gives nothing for the null pointer. */
  follow<Name extends string, Values>(
    from: Instance<Record<NoInfer<Name>, Oid>>,
    name: Name,
    type: ProvisioningClass<Values>,
  ): Instance<Values> | undefined {
    const prid = from.values[name];
    if (isNullPointer(prid)) return undefined;
    const target = this.find(type, prid);
    if (target !== undefined) return target;
    if (!isInstanceOf(prid, type)) throw attributeFault(from, name, `does not point to a ${type.name}`);
    const message = `points to ${type.name}.${prid.at(-1)}, which is not in the message`;
    throw attributeFault(from, name, message, ClassError.attrReferenceUnknown);
  }

  /** The list that starts at a pointer attribute. No instance may be in two lists, or in one twice. */
  list<Name extends string, Values extends { next: Oid }>(
    from: Instance<Record<NoInfer<Name>, Oid>>,
    name: Name,
    type: ProvisioningClass<Values>,
  ): Instance<Values>[] {
    const list: Instance<Values>[] = [];
    for (let member = this.follow(from, name, type); member; member = this.follow(member, 'next', type)) {
      if (this.#listed.has(member)) {
        const message = `points to ${type.name}.${member.id}, which is already in a list`;
        const previous = list.at(-1);
        throw previous ? attributeFault(previous, 'next', message) : attributeFault(from, name, message);
      }
      this.#listed.add(member);
      list.push(member);
    }
    return list;
  }

  /** An instance that no call of `list` has reached. */
  unlisted(type: ProvisioningClass): Instance | undefined {
    return this.all(type).find((instance) => !this.#listed.has(instance));
  }
}

export function unknownClassFault(prid: Oid): ProvisioningFault {
  const error = { code: ClassError.unknownPrc, instance: prid };
  return new ProvisioningFault(error, `the class of ${prid.join('.')} is unknown`);
}

/** The pointer to an instance, or the null pointer if there is none. */
export function pointerTo(type: ProvisioningClass, id: number | undefined): Oid {
  return id === undefined ? NULL_POINTER : pridOf(type, id);
}

/** The `next` of the member at `index`, in a list whose ids count up from `firstId`. */
export function nextInList(type: ProvisioningClass, index: number, length: number, firstId = 1): Oid {
  return pointerTo(type, index + 1 < length ? firstId + index + 1 : undefined);
}
