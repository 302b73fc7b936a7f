/** Makes a buffer from hexadecimal text, which may have spaces and `#` comments. */
export const octets = (text) => Buffer.from(text.replace(/#.*|\s/g, ''), 'hex');

export const hexOf = (bytes) => Buffer.from(bytes).toString('hex');

/** Formats a number as `count` octets of hexadecimal text. */
export const digits = (value, count = 1) => value.toString(16).padStart(2 * count, '0');
