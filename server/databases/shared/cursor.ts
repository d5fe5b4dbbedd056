import { createHash } from "node:crypto";
import { z } from "zod";
import { StudioError } from "../../base/errors";

const cells = z.array(z.string().nullable());

const positionSchema = z.union([
  /** The sort values of the last row. */
  z.object({ after: cells }),
  /** Sort values too long for a URL: the last row's key, and a digest of what it held. */
  z.object({ key: cells, digest: z.string() }),
  z.object({ offset: z.int().min(0) }),
]);

export type Position = z.infer<typeof positionSchema>;

export function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("base64url").slice(0, 12);
}

export function invalidCursor(why: string): StudioError {
  return new StudioError({
    code: "invalid_cursor",
    message: "This cursor cannot be continued.",
    why,
    fix: "Start again from the first page.",
  });
}

export function foreignCursor(): StudioError {
  return invalidCursor("It is not a nextCursor that the studio gave out.");
}

/** `view` is a digest of the table, sort and filters, outside which a position means nothing. */
export function encodeCursor(view: string, position: Position): string {
  return Buffer.from(JSON.stringify({ view, ...position })).toString("base64url");
}

export function decodeCursor(view: string, cursor: string): Position {
  let content: { view?: unknown } | null = null;
  try {
    content = JSON.parse(Buffer.from(cursor, "base64url").toString());
  } catch {
    // Reported below, like any other malformed cursor.
  }
  const position = positionSchema.safeParse(content);
  if (!position.success) throw foreignCursor();
  if (content?.view !== view)
    throw invalidCursor(
      "It belongs to another table, sort or filter, or the table has been altered since.",
    );
  return position.data;
}
