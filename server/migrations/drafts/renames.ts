import type { TableOutline } from "../../../contracts/schema";
import { StudioError } from "../../base/errors";

/**
 * For each dropped table or column, by its name: the new name, or null when it really is dropped.
 */
export interface RenameAnswers {
  given: Map<string, string | null>;
  /** Whatever has no answer really is dropped. */
  restAreDrops: boolean;
}

export interface Rename {
  schema: string;
  /** For a column: the table's name after the table's own rename. */
  table: string;
  column?: string;
  to: string;
}

export interface DraftRequest {
  name: string;
  answers: RenameAnswers;
  /** Prisma Next: the state to start from. */
  from?: string | undefined;
  signal?: AbortSignal | undefined;
}

export interface Draft {
  /** Null when the migrations already produce the declared schema, and nothing was written. */
  id: string | null;
  file: string | null;
  sql: string;
  note?: string;
}

export const NOTHING_TO_DRAFT: Draft = { id: null, file: null, sql: "" };

function badAnswer(why: string): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: "That rename does not fit the schema. Nothing was written.",
    why,
    fix: "Give --rename OLD=NEW with names as the question lists them.",
  });
}

/**
 * Where something is dropped and something like it is added, it may be one thing renamed. Only the
 * user knows, so an unanswered case is thrown as a question. Tables come first in the result.
 */
export function settleRenames(
  before: TableOutline[],
  after: TableOutline[],
  { given, restAreDrops }: RenameAnswers,
): Rename[] {
  const questions: { from: string; candidates: string[] }[] = [];
  const unused = new Set([...given.keys()].filter((name) => given.get(name) !== null));

  function settle(path: string[], oldNames: string[], newNames: string[]): Map<string, string> {
    const added = newNames.filter((name) => !oldNames.includes(name));
    const renamed = new Map<string, string>();
    const open: string[] = [];
    for (const name of added.length ? oldNames.filter((other) => !newNames.includes(other)) : []) {
      // The schema and the table may be left off.
      const key = [...path, name]
        .map((_, skip, parts) => parts.slice(skip).join("."))
        .find((spelling) => given.has(spelling));
      const answer = key === undefined ? undefined : given.get(key);
      unused.delete(key ?? "");
      if (answer === undefined && !restAreDrops) open.push(name);
      if (typeof answer !== "string") continue;
      const to = added.find((candidate) =>
        `.${[...path, candidate].join(".")}`.endsWith(`.${answer}`),
      );
      if (to === undefined || [...renamed.values()].includes(to))
        throw badAnswer(`${name} cannot become ${answer}. The new names are: ${added.join(", ")}.`);
      renamed.set(name, to);
    }
    const candidates = added.filter((name) => ![...renamed.values()].includes(name));
    if (candidates.length)
      questions.push(...open.map((name) => ({ from: [...path, name].join("."), candidates })));
    return renamed;
  }

  const [tableRenames, columnRenames]: [Rename[], Rename[]] = [[], []];
  for (const schema of new Set(before.map((table) => table.schema))) {
    const [olds, news] = [before, after].map((tables) =>
      tables.filter((table) => table.schema === schema),
    ) as [TableOutline[], TableOutline[]];
    const tables = settle(
      [schema],
      olds.map(({ table }) => table),
      news.map(({ table }) => table),
    );
    for (const [table, to] of tables) tableRenames.push({ schema, table, to });
    for (const old of olds) {
      const now = news.find(({ table }) => table === (tables.get(old.table) ?? old.table));
      if (now)
        for (const [column, to] of settle([schema, now.table], old.columns, now.columns))
          columnRenames.push({ schema, table: now.table, column, to });
    }
  }
  if (questions.length) {
    throw new StudioError({
      code: "rename_question",
      message: "Is this a rename? Nothing was written.",
      why: questions
        .map(
          ({ from, candidates }) =>
            `${from} is gone, and ${candidates.join(", ")} ${candidates.length > 1 ? "are" : "is"} new.`,
        )
        .join("\n"),
      fix: `A rename keeps the data: --rename ${questions[0]?.from}=${questions[0]?.candidates[0]}. To drop and add instead, pass --drop NAME, or --no-rename for all.`,
      details: { questions },
    });
  }
  if (unused.size)
    throw badAnswer(`Nothing named ${[...unused].join(", ")} is dropped beside something new.`);
  return [...tableRenames, ...columnRenames];
}
