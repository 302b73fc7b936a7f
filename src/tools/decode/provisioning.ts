import { asBuffer } from '../../base/bytes.js';
import { nameIn } from '../../base/text.js';
import { formatAddress } from '../../net/address.js';
import { inetAddress, isNullPointer } from '../../protocols/cops/provisioning/attributes.js';
import {
  type BerValue,
  type Oid,
  readInteger,
  readOid,
  startsWith,
  Tag,
} from '../../protocols/cops/provisioning/ber.js';
import { type Column, columnCount, isInstanceOf } from '../../protocols/cops/provisioning/classes.js';
import { ClassError, GlobalError, ProvisioningFault } from '../../protocols/cops/provisioning/errors.js';
import { type Item, readItems } from '../../protocols/cops/provisioning/objects.js';
import { BindingInfo, CLASSES, FlowId, Icid } from '../../protocols/go/pib.js';
import { readFlowId } from '../../protocols/go/requests.js';
import { gsnAddress } from '../../protocols/gtp/element-values.js';
import { type Field, type Fields, hexadecimal, textFields, tokenFields } from './dissector.js';

/** Decoders for PIB attributes with more structure than their BER type shows. Each is its class's first. */
const ATTRIBUTE_DECODERS = new Map<Column, (value: BerValue) => Field>([
  [BindingInfo.columns[0], ({ contents }) => tokenFields(contents)],
  [FlowId.columns[0], (value) => ({ ...readFlowId(readInteger(value) ?? 0) })],
  [Icid.columns[0], ({ contents }) => textFields(contents)],
]);

/** Decodes COPS-PR objects, valid for Go or not, up to the first one that cannot be parsed. */
export function provisioningFields(data: Uint8Array): Fields[] {
  const fields: Fields[] = [];
  try {
    for (const item of readItems(data)) fields.push(itemFields(item));
  } catch (fault) {
    if (!(fault instanceof ProvisioningFault)) throw fault;
    fields.push({ damaged: fault.message });
  }
  return fields;
}

function itemFields(item: Item): Fields {
  if (item.kind === 'error') {
    const { code, subCode, instance } = item.error;
    if (instance === undefined) return { gperr: nameIn(GlobalError, code) ?? code, subCode };
    return { errorPrid: oidName(instance), cperr: nameIn(ClassError, code) ?? code, subCode };
  }
  if (item.kind !== 'instance') return { [item.kind === 'prid' ? 'prid' : 'pprid']: oidName(item.prid) };
  const { prid, values } = item;
  const type = CLASSES.find((each) => isInstanceOf(prid, each));
  if (type === undefined) return { prid: oidName(prid), values: values.map(plainField) };
  const fields: Record<string, Field> = { prid: oidName(prid) };
  for (const column of type.columns) {
    const value = values.at(column.number - 1);
    fields[column.name] = value && columnField(column, value);
  }
  const surplus = values.slice(columnCount(type));
  return surplus.length === 0 ? fields : { ...fields, surplus: surplus.map(plainField) };
}

function columnField(column: Column, value: BerValue): Field {
  const { attribute } = column;
  const read = attribute.tags.includes(value.tag) ? attribute.read(value) : undefined;
  if (read === undefined) return plainField(value);
  if (typeof read === 'string') return read;
  const address = attribute === inetAddress ? gsnAddress.decode(asBuffer(value.contents)) : undefined;
  return address ? formatAddress(address) : (ATTRIBUTE_DECODERS.get(column) ?? plainField)(value);
}

/** Decodes a value by its BER tag alone, without the PIB's definition of the attribute. */
function plainField(value: BerValue): Field {
  const { tag, contents } = value;
  if (tag === Tag.null) return null;
  if (tag === Tag.octets) return hexadecimal(contents);
  const number = tag === Tag.integer || tag === Tag.unsigned32 ? readInteger(value) : undefined;
  if (Number.isSafeInteger(number)) return number;
  const oid = tag === Tag.oid ? readOid(value) : undefined;
  if (oid === undefined) return { tag, octets: hexadecimal(contents) };
  return isNullPointer(oid) ? null : oidName(oid);
}

function oidName(oid: Oid): string {
  const type = CLASSES.find(({ entry }) => startsWith(oid, entry));
  return (type === undefined ? oid : [type.name, ...oid.slice(type.entry.length)]).join('.');
}
