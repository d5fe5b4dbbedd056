import type { ErrorBody } from "../../contracts/errors";
import { StudioError } from "../base/errors";
import { lineAt, lineBreaksIn } from "../base/text-file";
import { configWarning } from "./config-warning";

/**
 * One assignment as dotenv takes it, with a quoted value that may span lines; or else one line of
 * anything.
 */
const STATEMENT =
  /^[ \t]*(?:export[ \t]+)?([\w.-]+)(?:[ \t]*=|:[ \t])[ \t]*((['"`])(?:\\\3|(?!\3)[\s\S])*\3[ \t]*(?:#.*)?$|.*)|^.+/gm;

/** A comment, or a bare name, which to Docker passes a variable on. */
const HARMLESS = /^(#.*|(export\s+)?\w*)$/;

/** dotenv's pattern takes time by the square of a run of blanks, and memory by a value's length. */
const MAX_LENGTH = 1_000_000;
const TOO_MANY_BLANKS = /(?<!\s)\s{2001}/;

/** The variables that say which database is opened, and by whom. */
const DECISIVE = /^(DATABASE_URL|DIRECT_URL|SHADOW_DATABASE_URL|MONGODB_URI|PG[A-Z_]+|STUDIO_\w+)$/;

function refuseConflict(text: string, file: string): void {
  const marker = text.search(/^<{7} /m);
  if (marker === -1) return;
  throw new StudioError({
    code: "invalid_config",
    message: `${file}:${lineAt(text, marker)} holds an unresolved merge conflict.`,
    why: "Either side may name the wrong database.",
    fix: "Resolve the conflict.",
  });
}

function refuseOversize(text: string, file: string): void {
  const at = text.length > MAX_LENGTH ? MAX_LENGTH : text.search(TOO_MANY_BLANKS);
  if (at === -1) return;
  throw new StudioError({
    code: "invalid_config",
    message: `${file}:${lineAt(text, at)} is past what a .env file may hold.`,
    why: "It may have a million characters, and up to 2,000 blanks or empty lines in a row.",
    fix: "Remove what is not needed, or keep a long value in a file of its own.",
  });
}

/** Warns of what dotenv passes over in silence. No line is quoted, since it may hold a password. */
export function checkEnvLines(text: string, file: string): ErrorBody[] {
  refuseOversize(text, file);
  refuseConflict(text, file);
  const values = new Map<string, string>();
  const unread: number[] = [];
  const warnings: ErrorBody[] = [];
  let number = 1;
  let counted = 0;
  for (const { 0: line, 1: name, 2: value = "", index } of text.matchAll(STATEMENT)) {
    number += lineBreaksIn(text.slice(counted, index));
    counted = index;
    if (!name) {
      if (!HARMLESS.test(line.trim())) unread.push(number);
      continue;
    }
    if (DECISIVE.test(name) && (values.get(name) ?? value) !== value) {
      const message = `${file}:${number} sets ${name} again.`;
      warnings.push(
        configWarning(
          message,
          "The values differ, and the last is used.",
          "Remove one of the lines.",
        ),
      );
    }
    values.set(name, value);
  }
  if (unread.length === 0) return warnings;
  const others = unread.length > 1 ? ` The same goes for ${unread.length - 1} more.` : "";
  const skipped = configWarning(
    `${file}:${unread[0]} is not understood, and has no effect.`,
    `The line is neither NAME=value nor a comment.${others}`,
    'Correct it, or start it with "#".',
  );
  return [skipped, ...warnings];
}
