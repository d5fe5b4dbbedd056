import { createHash } from "node:crypto";

const names = new Map<string, string>();

/** Made from the text, so that on any connection a name can only mean that statement. */
export function statementName(sql: string): string {
  const known = names.get(sql);
  if (known) return known;
  const name = `sluice_${createHash("sha256").update(sql).digest("hex").slice(0, 24)}`;
  names.set(sql, name);
  return name;
}
