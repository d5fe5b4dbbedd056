import { type CutFile, partsOf, textOf } from "./statements";

/** For the studio's own runner, which follows a COMMIT and knows what must run alone. */
export function inOneFile(cut: CutFile): string {
  const parts = partsOf(cut);
  const texts = parts.flatMap((part, index) => {
    const endsOpenTransaction = parts[index - 1]?.[0]?.isAlone === false;
    return part.map((statement) =>
      statement.isAfterCommit && endsOpenTransaction
        ? textOf({ ...statement, sql: `COMMIT;${cut.lineEnd}${statement.sql}` })
        : textOf(statement),
    );
  });
  return texts.join("") + cut.rest;
}
