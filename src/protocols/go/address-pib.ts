import {
  enumeration,
  inetAddress,
  inetAddressType,
  octetString,
  unsigned,
} from '../cops/provisioning/attributes.js';
import { defineClass, type ProvisioningClass } from '../cops/provisioning/classes.js';

// The classes of binding by address, which is our extension of Go. The project has no enterprise number, so they
// are under the one that RFC 5612 sets aside for examples.

const ROOT = [1, 3, 6, 1, 4, 1, 32473, 29207, 1];

const binding = { session: octetString, addrType: inetAddressType, addr: inetAddress };

export const AddressEvent = defineClass('sblpAddressEvent', [...ROOT, 1, 1], 'notify', {
  incarnation: octetString,
});

export const AddressRange = defineClass('sblpAddressRange', [...ROOT, 2, 1], 'notify', {
  addrType: inetAddressType,
  addr: inetAddress,
  prefixLength: unsigned(0, 128),
});

export const AddressHandler = defineClass('sblpAddressHandler', [...ROOT, 3, 1], 'install', {
  state: enumeration({ synchronising: 1, synchronised: 2 }),
});

export const AddressDec = defineClass('sblpAddressDec', [...ROOT, 4, 1], 'install', {
  ...binding,
  action: enumeration({ bind: 1, unbind: 2 }),
});

export const AddressReport = defineClass('sblpAddressReport', [...ROOT, 5, 1], 'notify', {
  ...binding,
  state: enumeration({ assigned: 1, released: 2 }),
});

export const ADDRESS_CLASSES: readonly ProvisioningClass[] = [
  AddressEvent,
  AddressRange,
  AddressHandler,
  AddressDec,
  AddressReport,
];
