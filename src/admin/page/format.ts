export const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 }).format;

export const tenths = new Intl.NumberFormat('en', { maximumFractionDigits: 1 }).format;

export const compactNumber = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 })
  .format;

export function counted(count: number, noun: string): string {
  return `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function clockTime(time: number | string): string {
  return new Date(time).toLocaleTimeString('en-GB');
}

export function bitRate(rate: number): string {
  return scaled(rate, 1000, ['bit/s', 'kbit/s', 'Mbit/s', 'Gbit/s']);
}

export function size(bytes: number): string {
  return scaled(bytes, 1024, ['B', 'KiB', 'MiB', 'GiB']);
}

function scaled(value: number, step: number, units: readonly string[]): string {
  const power = Math.max(
    units.findLastIndex((_, index) => value >= step ** index),
    0,
  );
  return `${Number((value / step ** power).toPrecision(3))} ${units[power]}`;
}
