import { type Extension, StateEffect, StateField } from "@codemirror/state";
import { Decoration, EditorView } from "@codemirror/view";
import type { Span } from "@/contracts/console";

const MAX_MARKED_LINES = 500;
const marked = Decoration.line({ class: "cm-statement" });

export const setStatements = StateEffect.define<Span[]>();

const statements = StateField.define<Span[]>({
  create: () => [],
  update: (spans, { effects, changes }) =>
    effects.find((effect) => effect.is(setStatements))?.value ??
    spans.map(({ from, to }) => ({ from: changes.mapPos(from), to: changes.mapPos(to, 1) })),
});

/** A bar beside the statement that Run would take, where there is more than one. */
export const statementBar: Extension = [
  statements,
  EditorView.decorations.compute([statements, "selection"], (state) => {
    const all = state.field(statements);
    const cursor = state.selection.main;
    const span = all.findLast(({ from }) => from <= cursor.head) ?? all[0];
    if (!span || all.length < 2 || !cursor.empty) return Decoration.none;
    const first = state.doc.lineAt(span.from).number;
    const last = state.doc.lineAt(span.to).number;
    const length = Math.min(last - first + 1, MAX_MARKED_LINES);
    return Decoration.set(
      Array.from({ length }, (_, index) => marked.range(state.doc.line(first + index).from)),
    );
  }),
];
