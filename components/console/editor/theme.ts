import { HighlightStyle, syntaxHighlighting } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import { EditorView } from "@codemirror/view";
import { tags } from "@lezer/highlight";

const MONO = '"JetBrains Mono Variable", ui-monospace, monospace';

const underline = (color: string): Record<string, string> => ({
  backgroundImage: "none",
  textDecoration: `underline wavy var(${color}) 1px`,
  textUnderlineOffset: "4px",
  textDecorationSkipInk: "none",
});

/** Through the page's variables, so that light and dark need no second theme. */
export const theme: Extension = [
  EditorView.theme({
    "&": { height: "100%", fontSize: "13px", color: "var(--ink)" },
    "&.cm-focused": { outline: "none" },
    ".cm-scroller": { fontFamily: MONO, lineHeight: "21px" },
    ".cm-content": { padding: "8px 0", caretColor: "var(--ink)", outline: "none" },
    // Typing over a selection can make Chromium copy a keyword's colour onto the whole line.
    ".cm-line": { padding: "0 10px", color: "inherit !important" },
    ".cm-statement": { boxShadow: "inset 2px 0 var(--accent-solid)" },
    ".cm-gutters": {
      background: "var(--surface)",
      color: "var(--faint)",
      border: "none",
      fontSize: "11px",
    },
    ".cm-lineNumbers .cm-gutterElement": { minWidth: "36px", paddingRight: "10px" },
    ".cm-placeholder": { color: "var(--faint)" },
    "&.cm-focused .cm-matchingBracket": {
      background: "var(--accent-soft)",
      outline: "1px solid var(--line-strong)",
    },
    ".cm-searchMatch": { background: "var(--warn-soft)" },
    ".cm-panels": {
      background: "var(--canvas)",
      color: "var(--ink)",
      borderColor: "var(--line)",
      zIndex: "1",
    },
    ".cm-button, .cm-textfield": {
      background: "var(--surface)",
      border: "1px solid var(--line-strong)",
      borderRadius: "6px",
      fontSize: "12px",
    },
    ".cm-tooltip": {
      background: "var(--raised)",
      border: "none",
      borderRadius: "8px",
      boxShadow: "var(--shadow)",
      overflow: "hidden",
    },
    ".cm-tooltip.cm-tooltip-autocomplete > ul": {
      fontFamily: MONO,
      fontSize: "12px",
      padding: "4px",
      maxHeight: "220px",
    },
    ".cm-tooltip.cm-tooltip-autocomplete > ul > li": {
      padding: "4px 8px",
      borderRadius: "5px",
      display: "flex",
      gap: "24px",
    },
    ".cm-tooltip-autocomplete ul li[aria-selected]": {
      background: "var(--accent-soft)",
      color: "var(--ink)",
    },
    ".cm-completionMatchedText": {
      textDecoration: "none",
      color: "var(--accent)",
      fontWeight: "600",
    },
    ".cm-completionDetail": { marginLeft: "auto", color: "var(--muted)", fontStyle: "normal" },
    ".cm-diagnostic": { padding: "6px 10px", maxWidth: "480px", fontSize: "12px" },
    ".cm-lintRange-error": underline("--danger"),
    ".cm-lintRange-warning": underline("--warn"),
    ".cm-lintRange-info": { ...underline("--faint"), textDecorationStyle: "dotted" },
  }),
  syntaxHighlighting(
    HighlightStyle.define([
      { tag: [tags.keyword, tags.typeName], color: "var(--accent)" },
      { tag: tags.string, color: "var(--ok)" },
      { tag: tags.special(tags.string), color: "var(--ink)" },
      { tag: [tags.number, tags.bool, tags.null], color: "var(--warn)" },
      { tag: tags.comment, color: "var(--faint)" },
    ]),
  ),
];
