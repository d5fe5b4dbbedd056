import type { MigrationSource } from "../../../contracts/migrations";

/** Now, as YYYYMMDDHHMMSS in UTC. */
export function timeStamp(): string {
  return new Date().toISOString().replace(/\D/g, "").slice(0, 14);
}

/**
 * The next id in the folder's own style: a count of the same width, or a time stamp. It always
 * sorts last.
 */
export function nextPrefix({ migrations }: MigrationSource, isAlwaysStamped = false): string {
  const numbers = migrations
    .map(({ id }) => /^([A-Za-z]*)(\d+)/.exec(id))
    .filter((match) => match !== null);
  const [, letters = "", digits = "0000"] =
    numbers.sort((a, b) => Number(BigInt(a[2] ?? 0) - BigInt(b[2] ?? 0))).at(-1) ?? [];
  const next = (BigInt(digits) + 1n).toString().padStart(digits.length, "0");
  const isStamped = isAlwaysStamped || digits.length === 14;
  return letters + (isStamped && BigInt(timeStamp()) > BigInt(next) ? timeStamp() : next);
}

/** For tools that start a name with milliseconds since 1970, unless the folder has another style. */
export function nextEpochPrefix(source: MigrationSource): string {
  const next = nextPrefix(source);
  const isEpoch = source.migrations.length === 0 || next.length === 13;
  return isEpoch ? String(Math.max(Date.now(), Number(next))) : next;
}
