import type { ReactNode } from "react";
import type { ErrorBody } from "@/contracts/errors";
import type { ImportOptionsInput } from "@/contracts/import-options";
import type { Phrase } from "@/contracts/phrases";
import type { ImportResult } from "@/contracts/transfer";
import { formatCount, plural } from "@/lib/format";
import { fixOf } from "@/lib/phrases";
import { useDatabase } from "../shell/studio-context";
import { Button } from "../ui/button";
import { Notice } from "../ui/states";
import { OptionPhrase } from "./option-phrase";
import { withControls } from "./option-words";

interface ProblemProps {
  problem: ErrorBody;
  onAnswer(change: ImportOptionsInput): void;
}

/** A question about the file has its answers as buttons. */
export function Problem({ problem, onAnswer }: ProblemProps): ReactNode {
  const choice = problem.details?.choice;
  return (
    <Notice tone={choice ? "warn" : "danger"} title={problem.message}>
      <p>{problem.why}</p>
      {choice ? (
        <div className="mt-2 flex flex-wrap gap-2 text-ink">
          {choice.answers.map(({ value, label }) => (
            <Button key={value} onClick={() => onAnswer({ [choice.option]: value })}>
              {label}
            </Button>
          ))}
        </div>
      ) : (
        <p>
          <OptionPhrase phrase={fixOf(problem)} />
        </p>
      )}
    </Notice>
  );
}

export function Imported({ result, notes }: { result: ImportResult; notes: Phrase[] }): ReactNode {
  const { inserted, updated, skipped, diverted } = result;
  const { nouns } = useDatabase().capabilities;
  const counts = [
    `Inserted ${plural(inserted, nouns.row)}`,
    updated > 0 && `updated ${formatCount(updated)}`,
    skipped > 0 && `skipped ${formatCount(skipped)}`,
    diverted && `diverted ${formatCount(diverted)}`,
  ];
  // The controls are gone by now, so their names are plain text.
  const lines = notes.map((note) =>
    withControls(note)
      .map(({ text }) => text)
      .join(""),
  );
  return (
    <Notice tone={diverted ? "warn" : "ok"} title={`${counts.filter(Boolean).join(", ")}.`}>
      {lines.join("\n")}
    </Notice>
  );
}
