import type { Span } from "../../../../contracts/console";
import { tokenAt } from "./sql-tokens";

export interface ScriptFault {
  message: string;
  why: string;
  fix: string;
}

type Meaning =
  /** Without its semicolon. `readsRows` marks COPY … FROM stdin, whose `rows` follow. */
  | { kind: "statement"; readsRows: boolean }
  /** Whole lines of COPY data. A long block comes in several parts. */
  | { kind: "rows" }
  | { kind: "rows-end" }
  | ({ kind: "fault" } & ScriptFault);

export type ScriptPart = Span & { text: string } & Meaning;

/**
 * pg_dump puts these around a dump. They only forbid other backslash commands, which never run here
 * anyway.
 */
const IGNORED_COMMAND = /^\\(un)?restrict\s+\w+\s*$/;

const UNENDED_ROWS: ScriptFault = {
  message: "The rows of COPY have no end.",
  why: "The line \\. that closes them is missing, so the script may have been cut short.",
  fix: "Put the rows on the lines after the COPY statement, and \\. on a line of its own after them.",
};

const CROWDED_COPY: ScriptFault = {
  message: "There is more text on the line of COPY … FROM stdin.",
  why: "Its rows start on the next line, so this would be neither a row nor a statement.",
  fix: "Move it below the line \\. that closes the rows.",
};

function commandFault(command: string): ScriptFault {
  const connects = command === "\\connect" || command === "\\c";
  return {
    message: `${command} is a command of psql, and cannot run here.`,
    why: "Backslash commands are not SQL. Only pg_dump's \\restrict and \\unrestrict are accepted, each alone on its line.",
    fix: connects
      ? "Open that database in the studio, and make the dump without --create."
      : "Leave it out, or run the script with psql.",
  };
}

function endOfLine(text: string, at: number): number {
  const found = text.indexOf("\n", at);
  return found === -1 ? text.length : found;
}

/** Follows one statement's tokens, to tell which semicolon ends it. */
class StatementShape {
  readsRows = false;
  private first: string | undefined;
  private previous = "";
  private brackets = 0;
  private blocks = 0;

  /**
   * A rule has semicolons in brackets, and a function in BEGIN ATOMIC. Elsewhere an open bracket is
   * a slip.
   */
  get mayEnd(): boolean {
    return this.blocks === 0 && (this.brackets <= 0 || this.first !== "create");
  }

  add(token: string): void {
    this.first ??= token;
    if (token === "(") this.brackets++;
    if (token === ")") this.brackets--;
    if ((token === "atomic" && this.previous === "begin") || (this.blocks > 0 && token === "case"))
      this.blocks++;
    if (this.blocks > 0 && token === "end") this.blocks--;
    if (
      this.first === "copy" &&
      this.brackets === 0 &&
      this.previous === "from" &&
      token === "stdin"
    )
      this.readsRows = true;
    this.previous = token;
  }
}

interface Scanned extends Span {
  readsRows: boolean;
  /** Where the semicolon or backslash that stopped the scan is, or else the text's length. */
  stop: number;
}

function scanStatement(text: string, start: number): Scanned {
  const shape = new StatementShape();
  let from: number | undefined;
  let to = start;
  let at = start;
  while (at < text.length && text[at] !== "\\" && !(text[at] === ";" && shape.mayEnd)) {
    const { kind, end } = tokenAt(text, at);
    if (kind !== "blank") {
      from ??= at;
      to = Math.min(end, text.length);
      shape.add(kind === "quoted" ? "" : text.slice(at, end).toLowerCase());
    }
    at = Math.min(end, text.length);
  }
  return {
    from: from ?? at,
    to: from === undefined ? at : to,
    readsRows: shape.readsRows,
    stop: at,
  };
}

/** Splits a script as psql does. It may arrive in pieces that are cut anywhere. */
export class ScriptSplitter {
  private text = "";
  /** How much of the script lies before `text`, and how much of `text` has been read. */
  private origin = 0;
  private at = 0;
  private inRows = false;
  /**
   * An unfinished statement is read again only once its text has doubled, so that a long one is not
   * read for ever.
   */
  private retryAt = 0;
  private parts: ScriptPart[] = [];

  push(chunk: string): ScriptPart[] {
    this.text += chunk;
    return this.text.length < this.retryAt ? [] : this.read(false);
  }

  end(): ScriptPart[] {
    return this.read(true);
  }

  private read(isLast: boolean): ScriptPart[] {
    this.parts = [];
    let goesOn = true;
    while (goesOn) goesOn = this.inRows ? this.readRows(isLast) : this.readStatement(isLast);
    this.text = this.text.slice(this.at);
    this.origin += this.at;
    this.at = 0;
    this.retryAt = 2 * this.text.length;
    return this.parts;
  }

  private add(from: number, to: number, meaning: Meaning): void {
    this.parts.push({
      from: this.origin + from,
      to: this.origin + to,
      text: this.text.slice(from, to),
      ...meaning,
    });
  }

  private readStatement(isLast: boolean): boolean {
    const { text } = this;
    const { from, to, readsRows, stop } = scanStatement(text, this.at);
    const isCommand = text[stop] === "\\";
    const end = isCommand || readsRows ? endOfLine(text, stop) : stop;
    if (end === text.length && !isLast) return false;
    this.at = Math.min(end + 1, text.length);
    if (isCommand) this.addCommand(from, stop, end);
    else if (to > from) this.add(from, to, { kind: "statement", readsRows });
    this.inRows = readsRows && !isCommand;
    if (this.inRows && !/^(--.*)?$/.test(text.slice(stop + 1, end).trim()))
      this.add(stop + 1, end, { kind: "fault", ...CROWDED_COPY });
    return this.inRows || end < text.length;
  }

  /** The SQL before a command such as \gdesc belongs to it, and must not run by itself. */
  private addCommand(from: number, backslash: number, end: number): void {
    const line = this.text.slice(backslash, end);
    if (from >= backslash && IGNORED_COMMAND.test(line)) return;
    const command = /^\\[^\s\\]{0,30}/.exec(line)?.[0] ?? "\\";
    this.add(from, end, { kind: "fault", ...commandFault(command) });
  }

  private readRows(isLast: boolean): boolean {
    const { text, at } = this;
    const whole = isLast ? text.length : Math.max(at, text.lastIndexOf("\n") + 1);
    const closing = /(?<=^|\n)\\\.(?=\r?\n|\r?$)/.exec(text.slice(at, whole));
    const end = closing ? at + closing.index : whole;
    if (end > at) this.add(at, end, { kind: "rows" });
    this.at = closing ? end + 2 : end;
    if (closing) this.add(end, this.at, { kind: "rows-end" });
    else if (isLast) this.add(end, end, { kind: "fault", ...UNENDED_ROWS });
    this.inRows = !closing && !isLast;
    return closing !== null;
  }
}

export function scriptParts(script: string): ScriptPart[] {
  const splitter = new ScriptSplitter();
  return [...splitter.push(script), ...splitter.end()];
}
