/** TS 23.003 §9.1. */
export function isApn(name: string): boolean {
  return name.length < 100 && /^[a-z\d-]{1,63}(\.[a-z\d-]{1,63})*$/i.test(name);
}
