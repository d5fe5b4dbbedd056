import { isStudioError } from "../../../../base/errors";
import { type InvalidIndex, mentions, quoteIndex } from "../../migrations/invalid-indexes";
import { NeedsPrivateServer, type Scratch } from "../../scratch/scratch-database";

/**
 * The copy of the target's schema has every index valid. Those that are invalid on the target are
 * made so here too, so that a step meets what it will meet there. It takes a superuser, so only
 * those the plan may touch are done.
 */
export async function copyInvalidity(
  scratch: Scratch,
  indexes: InvalidIndex[],
  sql: string,
): Promise<void> {
  const touched = indexes.filter(
    ({ name, table }) => mentions(sql, "reindex") || mentions(sql, name) || mentions(sql, table),
  );
  if (touched.length === 0) return;
  try {
    await scratch.session.run(
      "UPDATE pg_catalog.pg_index SET indisvalid = false WHERE indexrelid IN (SELECT to_regclass(name) FROM unnest($1::text[]) name)",
      [touched.map(quoteIndex)],
    );
  } catch (error) {
    throw isStudioError(error, "missing_privilege") ? new NeedsPrivateServer() : error;
  }
}
