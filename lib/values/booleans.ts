/** In English, and as spreadsheets write them in other languages. */
const TRUE = /^(true|t|yes|y|1|wahr|ja|vrai|oui|verdadero)$/i;
const FALSE = /^(false|f|no|n|0|falsch|nein|faux|non|falso)$/i;

/** Undefined for a word that means neither. */
export function truthOf(word: string): boolean | undefined {
  if (TRUE.test(word)) return true;
  return FALSE.test(word) ? false : undefined;
}
