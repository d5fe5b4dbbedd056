import type { Database } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";
import type { Mask } from "../../contracts/masking";
import type { StatePart } from "../../contracts/state";
import { log } from "../base/log";
import { findEntries, type Memory } from "./entries";
import { spreadMask } from "./spread";

const MASKING: StatePart<{ memory: Memory; warnings: ErrorBody[] }> = {
  name: "masking",
  create: () => ({ memory: new Map(), warnings: [] }),
};

/** Never cached, since a view that was replaced a moment ago may now show a masked column. */
export async function readMask(database: Database, signal?: AbortSignal): Promise<Mask> {
  const { settings, capabilities, masking, state } = database;
  const { name, masked: entries = [] } = settings;
  const kept = state.get(MASKING);
  const lineage = await masking.readLineage(entries, signal);
  const named = findEntries(entries, lineage.tables, kept.memory);
  for (const { message, why, fix } of named.warnings)
    if (!kept.warnings.some((known) => known.message === message))
      log.warn(`databases.${name}.masked: ${message} ${why} ${fix}`);
  kept.warnings = named.warnings;
  return spreadMask(lineage, named, capabilities.documents);
}

/** Those of the last reading. */
export const maskWarnings = ({ state }: Database): ErrorBody[] => state.get(MASKING).warnings;
