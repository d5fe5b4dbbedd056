import { styleText } from "node:util";
import type { ErrorBody } from "../contracts/errors";

export interface OutputFlags {
  json?: boolean;
  quiet?: boolean;
  color?: boolean;
}

type Style = "bold" | "dim" | "red" | "green" | "yellow" | "cyan";

/** Names and SQL come from users, so their control characters must not reach the terminal. */
export function printable(text: string): string {
  return text.replace(/\r\n/g, "\n").replace(/[^\P{Cc}\n\t]/gu, "\uFFFD");
}

const STYLE_MARK = /\uE000(\w+)\uE001(.*?)\uE002/gs;

/** Marks text for a style, which is applied after the text has been made printable. */
export function styled(style: Style, text: string): string {
  return `\uE000${style}\uE001${text}\uE002`;
}

/** Kept for the whole run. With --json they go into its one object, result or error. */
const configWarnings: ErrorBody[] = [];

/** Fields that --json adds to the result in the same way. */
let addedFields: object = {};

export function forgetConfigWarnings(): void {
  addedFields = {};
  configWarnings.length = 0;
}

/** Results go to stdout, and everything else to stderr. With --json, stdout is one object. */
export class Output {
  constructor(readonly flags: OutputFlags) {}

  private write(stream: NodeJS.WriteStream, text: string): void {
    const colored = this.flags.color !== false && stream.isTTY && stream.hasColors();
    const render = (_: string, style: Style, inner: string): string =>
      colored ? styleText(style, inner) : inner;
    stream.write(`${printable(text).replace(STYLE_MARK, render)}\n`);
  }

  result(value: object, lines: () => string[]): void {
    const whole = {
      ...value,
      ...addedFields,
      ...(configWarnings.length ? { configWarnings } : {}),
    };
    if (this.flags.json) process.stdout.write(`${JSON.stringify(whole, null, 2)}\n`);
    else if (!this.flags.quiet) this.write(process.stdout, lines().join("\n"));
  }

  /** Text that is the point of the command, and so is printed even with --quiet. */
  essential(value: object, text: string): void {
    if (this.flags.json) this.result(value, () => []);
    else this.write(process.stdout, text);
  }

  /** What the command worked out before it began: lines on stderr, or fields with --json. */
  preface(fields: object, lines: string[]): void {
    addedFields = { ...addedFields, ...fields };
    if (lines.length > 0) this.progress(lines.join("\n"));
  }

  progress(text: string): void {
    if (!this.flags.quiet && !this.flags.json) this.write(process.stderr, text);
  }

  private report(label: string, { code, message, why, fix }: ErrorBody): void {
    if (this.flags.json) return;
    const indent = (text: string): string => text.replaceAll("\n", "\n       ");
    this.write(
      process.stderr,
      `${label} ${message} ${styled("dim", `[${code}]`)}\n  Why: ${indent(why)}\n  Fix: ${indent(fix)}`,
    );
  }

  /** Prints a failure that is part of a result. With --json the result contains it already. */
  explain(error: ErrorBody): void {
    this.report(styled("red", "Error:"), error);
  }

  /** Warns of settings that have no effect, even with --quiet. */
  warn(warnings: ErrorBody[]): void {
    configWarnings.push(...warnings);
    for (const warning of warnings) this.report(styled("yellow", "Warning:"), warning);
  }

  error(error: ErrorBody): void {
    if (this.flags.json) this.result({ error }, () => []);
    this.explain(error);
  }
}
