import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { EditorState } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import { getNonce } from "get-nonce";
import { type ReactNode, useEffect, useEffectEvent, useLayoutEffect, useRef } from "react";

interface Props {
  label: string;
  text: string;
  readOnly: boolean;
  onChange(text: string): void;
}

const theme = EditorView.theme({
  "&": { height: "100%" },
  "&.cm-focused": { outline: "none" },
  ".cm-scroller": { fontFamily: "inherit", lineHeight: "inherit" },
  ".cm-content": { padding: "7px 0", caretColor: "var(--ink)", outline: "none" },
  ".cm-line": { padding: "0 10px" },
});

/** Edits a text of any size, by drawing only the part that is in view. */
export default function HugeText({ label, text, readOnly, onChange }: Props): ReactNode {
  const host = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(undefined);
  /** What the editor holds, so that its text need not be joined again to be compared. */
  const shown = useRef(text);
  const report = useEffectEvent((edited: string) => {
    shown.current = edited;
    onChange(edited);
  });

  useEffect(() => {
    const editor = new EditorView({
      parent: host.current as HTMLElement,
      doc: shown.current,
      extensions: [
        EditorView.cspNonce.of(getNonce() ?? ""),
        EditorView.contentAttributes.of({ "aria-label": label, tabindex: "0" }),
        EditorState.readOnly.of(readOnly),
        EditorView.lineWrapping,
        history(),
        keymap.of([...defaultKeymap, ...historyKeymap]),
        theme,
        EditorView.updateListener.of(
          ({ docChanged, state }) => docChanged && report(state.doc.toString()),
        ),
      ],
    });
    view.current = editor;
    editor.focus();
    return () => editor.destroy();
  }, [label, readOnly]);

  useLayoutEffect(() => {
    if (shown.current === text) return;
    shown.current = text;
    view.current?.dispatch({
      changes: { from: 0, to: view.current.state.doc.length, insert: text },
    });
  }, [text]);

  return <div ref={host} className="h-full font-mono text-xs" />;
}
