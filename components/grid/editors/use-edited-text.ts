import { type ReactNode, useState } from "react";
import type { Cell } from "@/contracts/tables";
import { hexPrefixOf } from "@/lib/values/bytes";
import { useTypedText } from "../documents/use-typed-text";
import type { Field } from "../model";
import { indentJson, isHuge, type Reading, readTyped, restoreLineEnds } from "./text-values";

/** JSON opens indented where the database keeps no spacing. Else it is kept to the character. */
function openingText({ valueType }: Field, value: Cell): string {
  if (value === null) return hexPrefixOf(valueType);
  return valueType?.form === "json" && valueType.isNormalized ? indentJson(value) : value;
}

interface EditedText {
  opening: string;
  text: string;
  setText(text: string): void;
  /** For a document's field: the menu of its type. */
  typeField: ReactNode;
  problem: string | undefined;
  /** What would be staged, where that is spelled differently from the text. */
  respelled: string | undefined;
  /** Reads the text in order to stage it, and shows why if it cannot be. */
  submit(): Reading | undefined;
}

export function useEditedText(
  field: Field,
  value: Cell,
  typed: string | undefined,
  isLocked: boolean,
): EditedText {
  const asTyped = useTypedText(field, value);
  const [opening] = useState(() => asTyped?.opening ?? openingText(field, value));
  const [text, setText] = useState(typed ?? opening);
  const [refused, setRefused] = useState<{ text: string; problem: string }>();

  /**
   * Undefined when nothing was changed. Opening and closing an editor never writes, whatever it did
   * to show the value.
   */
  function read(): Reading | undefined {
    if (isLocked || (text === opening && !asTyped?.retyped)) return undefined;
    const edited = restoreLineEnds(opening, text);
    if (edited === opening && !asTyped?.retyped) return undefined;
    return asTyped?.read(edited) ?? readTyped(field, edited);
  }
  function submit(): Reading | undefined {
    const last = read();
    if (last?.problem !== undefined) setRefused({ text, problem: last.problem });
    return last;
  }
  // A huge text is read when it is staged, not at each key.
  const reading = isHuge(text) ? undefined : read();
  const problem = refused?.text === text && !reading ? refused.problem : reading?.problem;
  const isRespelled = !asTyped && !opening.includes("\r") && reading?.cell?.trim() !== text.trim();
  const respelled = isRespelled ? reading?.cell : undefined;
  return { opening, text, setText, typeField: asTyped?.typeField, problem, respelled, submit };
}
