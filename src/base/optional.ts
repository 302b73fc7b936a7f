// Objects in which a key without a value means the same as no key.

/** Without the keys that have no value, so that spreading an update over its base erases nothing. */
export function present<Fields extends object>(fields: Fields): Fields {
  const kept: Partial<Fields> = {};
  for (const key in fields) if (fields[key] !== undefined) kept[key] = fields[key];
  return kept as Fields;
}

/** Unlike a spread, it lets no `undefined` displace a value. */
export function overlay<Values extends object>(base: Values, changes: Partial<Values> = {}): Values {
  const result = { ...base };
  for (const key in changes) result[key] = changes[key] ?? result[key];
  return result;
}
