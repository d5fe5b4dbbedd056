import pino, { type Logger } from "pino";
import { hidePasswords } from "./errors";
import { processWide } from "./process-wide";

const format = processWide("log-format", () => ({ isJson: false }));

/** On stderr, so that stdout stays free for a command's result. */
function writeLine(record: string): void {
  const {
    level,
    time,
    msg = "",
    ...fields
  } = JSON.parse(record) as { level: number; time: number; msg?: string };
  const label = pino.levels.labels[level];
  if (format.isJson)
    return void process.stderr.write(
      `${JSON.stringify({ level: label, time: new Date(time).toISOString(), msg: hidePasswords(msg), ...fields })}\n`,
    );
  // A record with fields is for a log collector, and says nothing to a person at a terminal.
  if (Object.keys(fields).length === 0)
    process.stderr.write(`${label === "info" ? "" : `${label}: `}${hidePasswords(msg)}\n`);
}

export const log: Logger = processWide("log", () => pino({ base: null }, { write: writeLine }));

/** Unknown names are ignored: LOG_LEVEL in a project's `.env` may be meant for the application. */
export function setLogLevel(level: string | undefined): void {
  const name = level?.toLowerCase();
  if (name && (name === "silent" || name in pino.levels.values)) log.level = name;
}

/**
 * For team mode. What libraries print goes the same way, by its first line alone: the rest may
 * quote values.
 */
export function logAsJson(): void {
  format.isJson = true;
  const to =
    (level: "debug" | "warn" | "error") =>
    (first: unknown): void =>
      log[level](String(first).split("\n")[0]);
  Object.assign(console, {
    log: to("debug"),
    info: to("debug"),
    warn: to("warn"),
    error: to("error"),
  });
}
