import type { ComponentProps, ReactNode } from "react";
import { Button } from "../../ui/button";
import { DEFAULT, type Draft, type Field } from "../model";

interface NoteProps {
  problem: string | undefined;
  /** What will be staged, where that is spelled differently from what was typed. */
  respelled: string | undefined;
}

export function ReadingNote({ problem, respelled }: NoteProps): ReactNode {
  if (problem)
    return (
      <p role="alert" className="bg-danger-soft px-2.5 py-1.5 text-danger text-xs">
        {problem}
      </p>
    );
  if (!respelled) return null;
  return (
    <p role="status" className="truncate px-2.5 pb-1.5 text-faint text-xs">
      Read as <span className="font-mono text-ink">{respelled}</span>
    </p>
  );
}

interface PresetsProps {
  field: Field;
  isNewRow: boolean;
  onPick(value: Draft): void;
}

/** The values that cannot be typed. */
export function Presets({ field, isNewRow, onPick }: PresetsProps): ReactNode {
  const isDocument = field.kind === "bson";
  const preset = (label: string, value: Draft, title?: string): ReactNode => (
    <Button size="small" variant="ghost" title={title} onClick={() => onPick(value)}>
      {label}
    </Button>
  );
  return (
    <>
      {isDocument && field.nullable && preset("Set null", "null")}
      {field.nullable && preset(isDocument ? "Remove field" : "Set NULL", null)}
      {field.kind === "text" && preset("Empty", "")}
      {field.default !== null &&
        (!isDocument || isNewRow) &&
        preset("Default", DEFAULT, field.default)}
    </>
  );
}

export function StageButton({
  needsCtrl,
  ...props
}: ComponentProps<typeof Button> & { needsCtrl: boolean }): ReactNode {
  return (
    <Button size="small" variant="primary" className="ml-auto" {...props}>
      Stage{" "}
      <span aria-hidden className="font-normal">
        {needsCtrl ? "Ctrl ↵" : "↵"}
      </span>
    </Button>
  );
}
