import { isStudioError } from "../../../../base/errors";
import { type InvalidIndex, mentions, quoteIndex } from "../../migrations/invalid-indexes";
import { NeedsPrivateServer, type Scratch } from "../../scratch/scratch-database";

/**
 * In the copy of the target's schema, every index is valid. This marks as invalid those that are
 * invalid on the target, so that steps behave as they will there. It needs a superuser, so it is
 * done only for indexes that the plan may touch.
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
