import type { Command } from "commander";
import { usageError } from "./context";

/** An empty value, as from `--db "$UNSET"`, would silently select the default. */
const NEVER_EMPTY = [
  "db",
  "config",
  "dir",
  "host",
  "to",
  "ref",
  "from",
  "plan",
  "server",
  "only",
  "output",
];

/** Refuses flags that the command would otherwise ignore. */
export function checkFlags(program: Command, command: Command): void {
  const flags = command.optsWithGlobals<Record<string, unknown>>();
  const empty = NEVER_EMPTY.find((name) => flags[name] === "");
  if (empty)
    throw usageError(
      `--${empty} is empty.`,
      "Give it a value. If it comes from a variable, that is not set.",
    );

  const listens = command === program || ["serve", "proxy"].includes(command.name());
  const address = ["host", "port"].find((name) => program.getOptionValueSource(name) === "cli");
  if (address && !listens)
    throw usageError(
      `--${address} says where the studio listens, and this command does not listen.`,
      "Leave it out. To choose a database, use --db.",
    );

  if (flags.readOnly && command.parent?.name() === "request" && command.name() !== "status")
    throw usageError(
      "--read-only refuses every write, and this command writes.",
      "Leave out --read-only.",
    );
}
