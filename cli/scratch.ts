import type { Command } from "commander";
import { installScratchVersion } from "../server/operations/lifecycle";
import { type CommonFlags, stopSignal, usageError } from "./context";
import { Output } from "./output";

/** It needs no project and no database. */
async function install(this: Command, major: string): Promise<void> {
  const flags = this.optsWithGlobals<CommonFlags>();
  if (flags.readOnly)
    throw usageError(
      "--read-only refuses every write, and this command writes.",
      "Leave out --read-only.",
    );
  const out = new Output(flags);
  const cached = await installScratchVersion(major, stopSignal(), () =>
    out.progress(`Downloading PostgreSQL ${major} with npm…`),
  );
  out.result(cached, () => [
    `PostgreSQL ${cached.major} is ${cached.isNew ? "now" : "already"} in ${cached.folder}.`,
  ]);
}

export function addScratchCommands(program: Command): void {
  program
    .command("scratch")
    .description("manage the servers that plans are rehearsed on")
    .command("install <major>")
    .description("cache a PostgreSQL of that major version, such as 15")
    .action(install);
}
