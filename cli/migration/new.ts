import { type Command, InvalidArgumentError } from "commander";
import { isStudioError } from "../../server/base/errors";
import { newMigration } from "../../server/operations/schema";
import { action, ask, namedDatabase } from "../context";
import type { OutputFlags } from "../output";

type Answer = [from: string, to: string | null];

interface NewFlags {
  /** False after --no-rename. */
  rename?: Answer[] | false;
  drop?: string[];
  from?: string;
}

function collectRename(text: string, earlier: Answer[] | boolean | undefined): Answer[] {
  const [from, to, ...rest] = text.split("=");
  if (!from || !to || rest.length)
    throw new InvalidArgumentError("Write it as OLD=NEW, such as customers.fax=phone.");
  return [...(Array.isArray(earlier) ? earlier : []), [from, to]];
}

/** Undefined when there is nobody to ask, or the answer is none of the choices. */
async function askAbout(
  { from, candidates }: { from: string; candidates: string[] },
  flags: OutputFlags,
): Promise<Answer | undefined> {
  const choices = [
    ...candidates.map((name) => `renamed to ${name}, keeping its data`),
    "dropped, with its data",
  ];
  const answer = await ask(
    `${from} is gone. Is it:\n${choices.map((choice, index) => `  ${index + 1}) ${choice}\n`).join("")}Number: `,
    flags,
  );
  return choices[Number(answer) - 1] ? [from, candidates[Number(answer) - 1] ?? null] : undefined;
}

const draft = action<NewFlags>(async ({ args: [name = ""], flags, caller, out }) => {
  const renames: Answer[] = [
    ...(flags.rename || []),
    ...(flags.drop ?? []).map((dropped): Answer => [dropped, null]),
  ];
  const database = namedDatabase(flags);
  for (;;) {
    try {
      const result = await newMigration(caller, {
        name,
        database,
        from: flags.from,
        renames,
        restAreDrops: flags.rename === false,
      });
      const { file, sql, down, note } = result;
      out.result(result, () =>
        file
          ? [sql.trim(), `Wrote ${file}.`, down ? `Wrote ${down.file}.` : "", note ?? ""].filter(
              Boolean,
            )
          : ["The migrations produce the declared schema already. Nothing was written."],
      );
      return true;
    } catch (error) {
      const question = isStudioError(error, "rename_question")
        ? error.body.details?.questions?.[0]
        : undefined;
      const answer = question && (await askAbout(question, flags));
      if (!answer) throw error;
      renames.push(answer);
    }
  }
});

export function addNewCommand(migration: Command): void {
  migration
    .command("new <name>")
    .description(
      "draft the next migration from schema.sql or from your tool's schema, or an empty one",
    )
    .option(
      "--rename <old=new>",
      "a table or column that was renamed; may be repeated",
      collectRename,
    )
    .option("--no-rename", "nothing was renamed: drop and add")
    .option(
      "--drop <name>",
      "a table or column that really is dropped; may be repeated",
      (name, earlier: string[] = []) => [...earlier, name],
    )
    .option(
      "--from <ref-or-hash>",
      "in a history of states: the one to start from (default: the head)",
    )
    .action(draft);
}
