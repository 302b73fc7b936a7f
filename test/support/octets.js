/** From hexadecimal text, which may have spaces and comments. */
export const octets = (text) => Buffer.from(text.replace(/#.*|\s/g, ''), 'hex');

export const hexOf = (bytes) => Buffer.from(bytes).toString('hex');

/** A number as hexadecimal text of so many octets. */
export const digits = (value, count = 1) => value.toString(16).padStart(2 * count, '0');
