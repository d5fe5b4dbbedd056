import type { Command } from "commander";
import { deleteRef, getRef, listRefs, promoteRef, setRef } from "../../server/operations/refs";
import { action, namedDatabase } from "../context";
import type { Output } from "../output";

function printMove(out: Output, ref: { name: string; target: string | null }): boolean {
  out.result(ref, () => [ref.target ? `${ref.name} → ${ref.target}` : `Deleted ${ref.name}.`]);
  return true;
}

const list = action(async ({ out, caller, flags }) => {
  const result = await listRefs(caller, { database: namedDatabase(flags) });
  const lines = Object.entries(result.refs).map(([name, target]) => `${name} → ${target}`);
  out.result(result, () => (lines.length ? lines : ["There are no refs."]));
  return true;
});

const get = action(async ({ args: [name = ""], out, caller, flags }) => {
  const ref = await getRef(caller, { name, database: namedDatabase(flags) });
  out.essential(ref, ref.target);
  return true;
});

export function addRefCommands(migration: Command): void {
  const ref = migration
    .command("ref")
    .description("name places in the history, such as production");
  ref.command("list").description("list the refs").action(list);
  ref.command("get <name>").description("print a ref's target").action(get);
  ref
    .command("set <name> <target>")
    .description("point a ref at a migration, a hash, or where another ref is")
    .action(
      action(async ({ args: [name = "", target = ""], out, caller, flags }) =>
        printMove(out, await setRef(caller, { name, target, database: namedDatabase(flags) })),
      ),
    );
  ref
    .command("promote <from> <to>")
    .description("move the ref <to> to where the ref <from> is")
    .action(
      action(async ({ args: [from = "", name = ""], out, caller, flags }) =>
        printMove(out, await promoteRef(caller, { name, from, database: namedDatabase(flags) })),
      ),
    );
  ref
    .command("delete <name>")
    .description("delete a ref")
    .action(
      action(async ({ args: [name = ""], out, caller, flags }) =>
        printMove(out, await deleteRef(caller, { name, database: namedDatabase(flags) })),
      ),
    );
}
