// COPS-PR (RFC 3084). This file defines provisioning classes and encodes their instances. Below it are
// attributes.ts and ber.ts; above it, objects.ts frames instances and instances.ts follows the pointers
// between them. framework.ts holds the classes of the Framework PIB.

import { type Attribute, unsigned } from './attributes.js';
import { type BerValue, type Oid, startsWith, Tag } from './ber.js';
import { ClassError, GlobalError, ProvisioningFault } from './errors.js';
import type { ItemWriter } from './objects.js';

export interface Column {
  readonly name: string;
  /** From 1, as error sub-codes count. */
  readonly number: number;
  readonly attribute: Attribute<unknown>;
}

/** A provisioning class (RFC 3159). `Values` holds an instance's attributes, without its index. */
export interface ProvisioningClass<Values = unknown> {
  readonly name: string;
  readonly entry: Oid;
  readonly access: 'install' | 'notify';
  /** False for a class that EXTENDS another, and so shares that one's index (RFC 3159 §7.8). */
  readonly isIndexed: boolean;
  readonly columns: readonly Column[];
  /** Never set: it only carries the type. */
  readonly values?: Values;
}

export interface Instance<Values = unknown> {
  readonly type: ProvisioningClass<Values>;
  readonly id: number;
  readonly values: Values;
}

export type ValuesOf<Type> = Type extends ProvisioningClass<infer Values> ? Values : never;

const INSTANCE_ID = unsigned(1);
const INDEX: Column = { name: 'prid', number: 1, attribute: INSTANCE_ID };
const TAGS: readonly number[] = Object.values(Tag);

/** The attributes are given in column order. */
export function defineClass<Values>(
  name: string,
  entry: Oid,
  access: ProvisioningClass['access'],
  attributes: { readonly [Name in keyof Values]: Attribute<Values[Name]> },
  { isIndexed = true } = {},
): ProvisioningClass<Values> {
  const columns = Object.entries<Attribute<unknown>>(attributes).map(([name, attribute], index) => ({
    name,
    number: index + (isIndexed ? 2 : 1),
    attribute,
  }));
  return { name, entry, access, isIndexed, columns };
}

export function columnCount({ columns, isIndexed }: ProvisioningClass): number {
  return columns.length + Number(isIndexed);
}

export function pridOf({ entry }: ProvisioningClass, id: number): Oid {
  return [...entry, id];
}

export function isInstanceOf(prid: Oid, { entry }: ProvisioningClass): boolean {
  return prid.length === entry.length + 1 && startsWith(prid, entry);
}

/** Returns the instance's PRID, for others to point to. */
export function writeInstance<Values>(
  writer: ItemWriter,
  type: ProvisioningClass<Values>,
  id: number,
  values: NoInfer<Values>,
): Oid {
  const prid = pridOf(type, id);
  writer.instance(prid, (octets) => {
    if (type.isIndexed) INSTANCE_ID.write(octets, id);
    for (const { name, attribute } of type.columns) attribute.write(octets, values[name as keyof Values]);
  });
  return prid;
}

/** Surplus values are ignored (RFC 3084 §2.2.1). */
export function readInstance(type: ProvisioningClass, id: number, encoded: readonly BerValue[]): Instance {
  const values: Record<string, unknown> = {};
  const instance = { type, id, values };
  if (id === 0) throw instanceFault(instance, ClassError.priInstanceInvalid, 'has the index 0');
  if (type.isIndexed && readColumn(instance, INDEX, encoded[0]) !== id) {
    throw columnFault(instance, INDEX, ClassError.attrValueInvalid, 'disagrees with its PRID');
  }
  for (const column of type.columns) {
    values[column.name] = readColumn(instance, column, encoded[column.number - 1]);
  }
  return instance;
}

function readColumn(instance: Instance, column: Column, value: BerValue | undefined): unknown {
  const { name, attribute } = column;
  if (value === undefined || value.tag === Tag.null) {
    if (attribute.fallback !== undefined) return attribute.fallback;
    if (value === undefined) throw instanceFault(instance, ClassError.tooFewAttrs, `ends before its ${name}`);
    throw columnFault(instance, column, ClassError.attrValueInvalid, 'is NULL and has no default');
  }
  if (!attribute.tags.includes(value.tag)) {
    const message = `has the tag 0x${value.tag.toString(16)} on its ${name}`;
    if (TAGS.includes(value.tag)) throw instanceFault(instance, ClassError.invalidAttrType, message);
    const error = { code: GlobalError.unknownAsn1Tag, subCode: value.tag };
    throw new ProvisioningFault(error, `${nameOf(instance)} ${message}`);
  }
  const decoded = attribute.read(value);
  if (decoded !== undefined) return decoded;
  throw columnFault(instance, column, ClassError.attrValueInvalid, 'has a value that is not allowed');
}

type InstanceName = Pick<Instance, 'type' | 'id'>;

function nameOf({ type, id }: InstanceName): string {
  return `${type.name}.${id}`;
}

export function instanceFault(instance: InstanceName, code: number, message: string): ProvisioningFault {
  const error = { code, instance: pridOf(instance.type, instance.id) };
  return new ProvisioningFault(error, `${nameOf(instance)} ${message}`);
}

export function attributeFault<Values>(
  instance: Instance<Values>,
  name: keyof Values,
  message: string,
  code: number = ClassError.attrValueInvalid,
): ProvisioningFault {
  const column = instance.type.columns.find((each) => each.name === name) ?? INDEX;
  return columnFault(instance, column, code, message);
}

function columnFault(instance: Instance, column: Column, code: number, message: string): ProvisioningFault {
  const error = { code, subCode: column.number, instance: pridOf(instance.type, instance.id) };
  return new ProvisioningFault(error, `the ${column.name} of ${nameOf(instance)} ${message}`);
}
