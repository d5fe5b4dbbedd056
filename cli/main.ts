import { runCommand } from "./program";

function flushed(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write("", resolve));
}

// A closed pipe, as after `| head`, is no reason to abandon a migration or skip the clean-up.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);

await runCommand(process.argv.slice(2));
await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
process.exit();
