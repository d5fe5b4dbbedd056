import type { Session } from "../connection/session";

/** The settings that decide how the database reads a value. */
export interface ValueSettings {
  timeZone?: string;
  encoding?: string;
  /** 1111111.111111111 as money, in the database's locale. */
  moneySample?: string | undefined;
}

/**
 * Only for a table that holds money: where the locale does not suit the encoding, writing an amount
 * fails.
 */
export async function readMoneySample(
  session: Session,
  types: { name: string }[],
): Promise<string | undefined> {
  if (!types.some(({ name }) => name === "money")) return undefined;
  return (await session.value("SELECT 1111111.111111111::pg_catalog.money")) ?? undefined;
}
