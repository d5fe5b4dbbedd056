import { useMutation } from "@tanstack/react-query";
import { useQueryStates } from "nuqs";
import { type ReactNode, useState } from "react";
import { newMigrationAction } from "@/app/actions";
import type { ErrorDetails } from "@/contracts/errors";
import type { ToolWords } from "@/contracts/migration-reports";
import { errorBodyOf, perform } from "../client/api";
import { Button } from "../ui/button";
import { Dialog } from "../ui/dialog";
import { Select, TextField } from "../ui/fields";
import { ErrorNotice } from "../ui/states";
import { toast } from "../ui/toast";
import { URL_STATE } from "./url-state";
import { useRefresh } from "./use-migrations";

function descriptionFor(tool: ToolWords | null | undefined): string {
  if (!tool) return "It writes files, and changes no database.";
  if (!tool.draftsFrom)
    return "Writes an empty migration for you to fill in. It changes no database.";
  return `Drafts what it takes to get from the head to ${tool.draftsFrom}. It writes files, and changes no database.`;
}

export function NewMigrationDialog({
  database,
  tool,
  onClose,
}: {
  database: string;
  tool: ToolWords | null | undefined;
  onClose(): void;
}): ReactNode {
  const [name, setName] = useState("");
  const [questions, setQuestions] = useState<NonNullable<ErrorDetails["questions"]>>([]);
  const [answers, setAnswers] = useState<ReadonlyMap<string, string | null>>(new Map());
  const [, setUrl] = useQueryStates(URL_STATE);
  const refresh = useRefresh();
  const draft = useMutation({
    mutationFn: () => perform(newMigrationAction({ name, database, renames: [...answers] })),
    // Answering for a table can raise questions about its columns.
    onError: (error) =>
      setQuestions([...questions, ...(errorBodyOf(error).details?.questions ?? [])]),
    onSuccess({ id, note }) {
      toast(
        "ok",
        id
          ? `Wrote ${id}.`
          : "Nothing to draft: the migrations produce the declared schema already.",
        note,
      );
      if (id) void setUrl({ node: id, panel: "node" });
      refresh();
      onClose();
    },
  });
  const error = draft.error && errorBodyOf(draft.error);
  const ready =
    name.trim() !== "" && questions.every(({ from }) => answers.has(from)) && !draft.isPending;
  return (
    <Dialog
      title="New migration"
      description={descriptionFor(tool)}
      busy={draft.isPending}
      actions={
        <Button type="submit" variant="primary" disabled={!ready} busy={draft.isPending}>
          Draft
        </Button>
      }
      onSubmit={() => ready && draft.mutate()}
      onClose={onClose}
    >
      <TextField
        label="Name"
        placeholder="add_customer_phone"
        value={name}
        onChange={(event) => setName(event.target.value)}
      />
      {questions.map(({ from, candidates }) => {
        const choices = [...candidates, null];
        return (
          <div key={from} className="flex flex-col gap-1.5 rounded-lg bg-warn-soft p-3">
            <p className="wrap-anywhere">
              <strong className="font-medium font-mono text-xs">{from}</strong> is gone. Was it
              renamed?
            </p>
            <Select
              aria-label={`What became of ${from}`}
              value={answers.has(from) ? choices.indexOf(answers.get(from) ?? null) : -1}
              onChange={(event) =>
                setAnswers(new Map(answers).set(from, choices[Number(event.target.value)] ?? null))
              }
            >
              <option value={-1} disabled>
                Choose…
              </option>
              {choices.map((choice, index) => (
                <option key={choice ?? ""} value={index}>
                  {choice === null ? "Dropped, with its data" : `Renamed to ${choice}`}
                </option>
              ))}
            </Select>
          </div>
        );
      })}
      {error && error.code !== "rename_question" && <ErrorNotice error={error} />}
    </Dialog>
  );
}
