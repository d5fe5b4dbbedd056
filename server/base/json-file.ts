import {
  findNodeAtLocation,
  type JSONPath,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from "jsonc-parser";
import type { z } from "zod";
import type { ErrorCode } from "../../contracts/errors";
import { StudioError } from "./errors";
import { decodeText, lineAt, readOptionalFile } from "./text-file";
import { describeIssues } from "./validation";

export interface JsonFile<T> {
  value: T;
  /** "file:line" of a value, for errors about it. */
  placeOf(path: JSONPath): string;
}

/**
 * Reads and validates a JSON file, reporting any fault with its line. Null when there is no such
 * file.
 */
export function readJsonFile<T>(
  file: string,
  schema: z.ZodType<T>,
  code: ErrorCode,
): JsonFile<T> | null {
  const bytes = readOptionalFile(file, code);
  if (!bytes) return null;
  const text = decodeText(bytes, file, code);
  const syntaxErrors: ParseError[] = [];
  const tree = (): Node | undefined => parseTree(text, syntaxErrors, { disallowComments: true });
  function placeOf(path: JSONPath): string {
    const root = tree();
    const node = root && findNodeAtLocation(root, path);
    return node || path.length === 0
      ? `${file}:${lineAt(text, node?.offset ?? 0)}`
      : placeOf(path.slice(0, -1));
  }
  const refuse = (place: string, why: string): StudioError =>
    new StudioError({
      code,
      message: `${place} is not valid.`,
      why,
      fix: "Correct that line, or restore the file from version control.",
    });

  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    tree();
    const [first] = syntaxErrors;
    const problem = first
      ? printParseErrorCode(first.error)
          .replace(/\B[A-Z]/g, " $&")
          .toLowerCase()
      : "syntax error";
    const hint = /^<{7} /m.test(text) ? " It holds an unresolved merge conflict." : "";
    throw refuse(
      `${file}:${lineAt(text, first?.offset ?? 0)}`,
      `It is not JSON: ${problem}.${hint}`,
    );
  }
  const result = schema.safeParse(parsed);
  if (result.success) return { value: result.data, placeOf };
  throw refuse(
    placeOf((result.error.issues[0]?.path ?? []) as JSONPath),
    describeIssues(result.error),
  );
}
