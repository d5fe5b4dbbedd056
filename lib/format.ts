/** A fixed locale, so that the server and the browser render the same text. */
const LOCALE = "en-US";
const grouped = new Intl.NumberFormat(LOCALE);
const compact = new Intl.NumberFormat(LOCALE, { notation: "compact", maximumFractionDigits: 1 });

export function formatCount(count: number | bigint): string {
  return grouped.format(count);
}

export function formatCompact(count: number): string {
  return compact.format(count);
}

/** "1 row", "2 rows". */
export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : nouns}`;
}

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 1000) return `${Math.round(milliseconds)} ms`;
  if (milliseconds < 90_000) return `${(milliseconds / 1000).toFixed(1)} s`;
  return `${Math.round(milliseconds / 60_000)} min`;
}

export function formatBytes(bytes: number): string {
  const units = ["B", "kB", "MB", "GB", "TB"];
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), units.length - 1);
  return `${power ? (bytes / 1000 ** power).toFixed(1) : bytes} ${units[power]}`;
}

/** Like `formatDuration`, but it keeps the fractions that a fast query's time is made of. */
export function formatLatency(milliseconds: number): string {
  return milliseconds < 10
    ? `${Number(milliseconds.toFixed(milliseconds < 1 ? 2 : 1))} ms`
    : formatDuration(milliseconds);
}
