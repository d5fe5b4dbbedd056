import type { ReactNode } from "react";
import type { OptionMention, Phrase } from "@/contracts/phrases";
import { withControls } from "./option-words";

/** A control carries its option in `data-option`, and a column's menu also says which column. */
function controlOf({ option, column }: OptionMention, form: HTMLElement): HTMLElement | undefined {
  const id = option === "skip" ? "map" : option;
  const controls = [...form.querySelectorAll<HTMLElement>(`[data-option="${id}"]`)];
  if (!column) return controls[0];
  if (column.place !== undefined) return controls[column.place];
  return controls.find(({ dataset }) => dataset.column === column.name);
}

function reveal(mention: OptionMention, form: HTMLElement | null): void {
  const control = form && controlOf(mention, form);
  control?.closest("details")?.setAttribute("open", "");
  control?.focus();
}

/** A fix or a note of an import, in which each option is a link to its control. */
export function OptionPhrase({ phrase }: { phrase: Phrase }): ReactNode {
  const words = withControls(phrase).map((part, place) => ({ ...part, place }));
  return words.map(({ text, control, place }) =>
    control ? (
      <button
        key={place}
        type="button"
        className="rounded-sm text-ink underline decoration-dotted underline-offset-2 hover:decoration-solid"
        onClick={({ currentTarget }) => reveal(control, currentTarget.form)}
      >
        {text}
      </button>
    ) : (
      text
    ),
  );
}
