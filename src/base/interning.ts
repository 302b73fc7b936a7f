/** More than the GSNs or QoS profiles that are usually in use at once. */
const CAPACITY = 1024;

/** Lets equal values, which nobody changes, be one object. It starts afresh when it is full. */
export function interning<Value>(make: (key: string) => Value): (key: string) => Value {
  const values = new Map<string, Value>();
  return (key) => {
    const known = values.get(key);
    if (known !== undefined) return known;
    if (values.size >= CAPACITY) values.clear();
    const value = make(key);
    values.set(key, value);
    return value;
  };
}
