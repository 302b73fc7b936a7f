// The destinations to which no router may forward, each told by the first 32 bits of its address.

/** 169.254.0.0/16 (RFC 3927 §7), 224.0.0.0/24 (RFC 5771 §4) and 255.255.255.255 (RFC 1812 §5.3.5.1). */
export function isLinkScopedIpv4(address: number): boolean {
  return address >>> 16 === 0xa9fe || address >>> 8 === 0xe00000 || address === -1;
}

/** fe80::/10, and multicast with a scope no wider than the link (RFC 4291 §2.5.6, §2.7). */
export function isLinkScopedIpv6(top: number): boolean {
  return top >>> 22 === 0x3fa || (top >>> 24 === 0xff && ((top >>> 16) & 0xf) <= 2);
}
