import {
  acceptCompletion,
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
  closeCompletion,
  startCompletion,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { type Diagnostic, lintKeymap, setDiagnostics } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { Compartment, EditorState } from "@codemirror/state";
import {
  EditorView,
  highlightSpecialChars,
  keymap,
  lineNumbers,
  placeholder,
  type ViewUpdate,
} from "@codemirror/view";
import { getNonce } from "get-nonce";
import { type ReactNode, useEffect, useEffectEvent, useLayoutEffect, useRef } from "react";
import type { Span } from "@/contracts/console";
import type { Capabilities } from "@/contracts/engine";
import type { SchemaMap } from "@/contracts/structure";
import { useSpellings } from "../../shell/studio-context";
import { shellLanguage } from "./shell-language";
import { sqlLanguage } from "./sql-language";
import { setStatements, statementBar } from "./statement-bar";
import { theme } from "./theme";

export interface Mark extends Span {
  severity: "info" | "warn" | "error";
  message: string;
}

interface Props {
  text: string;
  language: Capabilities["language"];
  schema: SchemaMap | undefined;
  /** The tab's own search path, if it has set one. */
  searchPath: string[] | undefined;
  /**
   * Each is undefined until it is known for the current text. Meanwhile the previous ones follow
   * the edits.
   */
  marks: Mark[] | undefined;
  statements: Span[] | undefined;
  onChange(text: string): void;
  onSelect(selection: Span): void;
  onRun(scope: "cursor" | "all"): void;
  onFormat: (() => void) | undefined;
}

const PROMPTS: Record<Props["language"], string> = {
  sql: "Write a query.",
  shell: "Write a query, such as db.orders.find({}).",
};

const syntax = new Compartment();

/** The server gives only a position, so the word at that position is underlined. */
function diagnosticOf(state: EditorState, { from, to, severity, message }: Mark): Diagnostic {
  const end = state.doc.length;
  const start = Math.min(from, from === to ? Math.max(0, end - 1) : end);
  const span =
    from === to
      ? (state.wordAt(start) ?? { from: start, to: Math.min(start + 1, end) })
      : { from: start, to: Math.min(to, end) };
  return {
    from: span.from,
    to: span.to,
    message,
    severity: severity === "warn" ? "warning" : severity,
  };
}

const endsWord = (state: EditorState): boolean =>
  state.wordAt(state.selection.main.head)?.to === state.selection.main.head;

export default function Editor({
  text,
  language,
  schema,
  searchPath,
  marks,
  statements,
  onChange,
  onSelect,
  onRun,
  onFormat,
}: Props): ReactNode {
  const { sql } = useSpellings();
  const host = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(undefined);
  /** Set when the user typed before there was a schema to complete from. */
  const awaitsNames = useRef(false);
  const currentText = useEffectEvent(() => text);
  const report = useEffectEvent(({ state, docChanged, transactions }: ViewUpdate) => {
    awaitsNames.current =
      !schema && transactions.some((transaction) => transaction.isUserEvent("input.type"));
    if (docChanged) onChange(state.doc.toString());
    onSelect({ from: state.selection.main.from, to: state.selection.main.to });
  });
  const run = useEffectEvent((editor: EditorView, scope: "cursor" | "all") => {
    awaitsNames.current = false;
    closeCompletion(editor);
    onRun(scope);
    return true;
  });

  const format = useEffectEvent(() => {
    onFormat?.();
    return true;
  });

  useEffect(() => {
    const editor = new EditorView({
      parent: host.current as HTMLElement,
      doc: currentText(),
      extensions: [
        EditorView.cspNonce.of(getNonce() ?? ""),
        // A carriage return inside a string is data, and the server's offsets count it.
        EditorState.lineSeparator.of("\n"),
        EditorView.contentAttributes.of({ "aria-label": "Query", tabindex: "0" }),
        keymap.of([
          { key: "Mod-Enter", run: (target) => run(target, "cursor") },
          { key: "Mod-Shift-Enter", run: (target) => run(target, "all") },
          { key: "Mod-Shift-f", run: () => format() },
          { key: "Tab", run: acceptCompletion },
          ...closeBracketsKeymap,
          ...defaultKeymap,
          ...historyKeymap,
          ...searchKeymap,
          ...lintKeymap,
        ]),
        syntax.of([]),
        lineNumbers(),
        EditorView.lineWrapping,
        history(),
        highlightSpecialChars({
          specialChars: /[^\P{Cc}\t\n\r]|[\u00ad\u200b\u202a-\u202e\u2066-\u2069\ufeff]/gu,
        }),
        bracketMatching(),
        closeBrackets(),
        autocompletion({ icons: false }),
        statementBar,
        theme,
        EditorView.updateListener.of(
          (update) => (update.docChanged || update.selectionSet) && report(update),
        ),
      ],
    });
    view.current = editor;
    editor.focus();
    return () => editor.destroy();
  }, []);

  // A layout effect, because a later one would overwrite a key pressed meanwhile with older text.
  useLayoutEffect(() => {
    const editor = view.current;
    if (editor && editor.state.doc.toString() !== text)
      editor.dispatch({ changes: { from: 0, to: editor.state.doc.length, insert: text } });
  }, [text]);
  // Compared by value: each lint result brings a new array, and reconfiguring the language would
  // close the list of completions.
  const pathKey = JSON.stringify(searchPath ?? null);
  useEffect(() => {
    const path = JSON.parse(pathKey) ?? undefined;
    const support = sql ? sqlLanguage(sql, schema, path) : shellLanguage(schema, path?.[0]);
    const hint = placeholder(
      `${PROMPTS[language]} Ctrl Enter runs the statement under the cursor.`,
    );
    const editor = view.current as EditorView;
    editor.dispatch({
      effects: syntax.reconfigure([support, hint]),
    });
    if (schema && awaitsNames.current && editor.hasFocus && endsWord(editor.state))
      startCompletion(editor);
    if (schema) awaitsNames.current = false;
  }, [language, sql, schema, pathKey]);
  useEffect(
    () => statements && view.current?.dispatch({ effects: setStatements.of(statements) }),
    [statements],
  );
  useEffect(() => {
    const editor = view.current as EditorView;
    if (marks)
      editor.dispatch(
        setDiagnostics(
          editor.state,
          marks.map((mark) => diagnosticOf(editor.state, mark)),
        ),
      );
  }, [marks]);

  return <div ref={host} className="min-h-0 flex-1" />;
}
