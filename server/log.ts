import pino, { type Logger } from "pino";
import { hidePasswords } from "./errors";
import { processWide } from "./process-wide";

/** Plain lines on stderr, so that stdout stays free for a command's result. */
function writeLine(record: string): void {
  const { level, msg } = JSON.parse(record) as { level: number; msg: string };
  const label = pino.levels.labels[level];
  process.stderr.write(`${label === "info" ? "" : `${label}: `}${hidePasswords(msg)}\n`);
}

export const log: Logger = processWide("log", () => pino({ base: null }, { write: writeLine }));

/** Unknown names are ignored: LOG_LEVEL in a project's `.env` may be meant for the application. */
export function setLogLevel(level: string | undefined): void {
  const name = level?.toLowerCase();
  if (name && (name === "silent" || name in pino.levels.values)) log.level = name;
}
