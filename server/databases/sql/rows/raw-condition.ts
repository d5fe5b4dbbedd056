// The console judges a typed condition inside one statement, and the grid then runs it inside
// others. So it may hold nothing that could reach past its brackets, under any of a server's modes.

import type { ConditionSyntax } from "../../../../contracts/spellings";
import { StudioError } from "../../../base/errors";

const ONE_CONDITION = "Write one condition, as it would stand after WHERE.";

function refusal(why: string, fix = ONE_CONDITION): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: "This cannot be used as a WHERE condition.",
    why,
    fix,
  });
}

/** The text with a space for each quoted string or name. A doubled quote reads as two of them. */
function outsideQuotes({ quotes }: ConditionSyntax, text: string): string {
  let code = "";
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    const isQuote = quotes.includes(character);
    code += isQuote ? " " : character;
    if (!isQuote) continue;
    at = text.indexOf(character === "[" ? "]" : character, at + 1);
    if (at === -1) throw refusal(`A ${character} is never closed.`);
  }
  return code;
}

function assertBalanced(code: string): void {
  let depth = 0;
  for (const character of code) {
    if (character === "(") depth++;
    if (character === ")") depth--;
    if (depth < 0) throw refusal("It closes a bracket that it did not open.");
  }
  if (depth > 0) throw refusal("A bracket is never closed.");
}

/** The condition in brackets that it cannot leave. */
export function rawCondition(syntax: ConditionSyntax | undefined, text: string): string {
  if (!syntax) throw refusal("This database takes no typed condition.", 'Use "filter".');
  if (/\\['"`]/.test(text))
    throw refusal(
      "It has a backslash before a quote, whose meaning depends on the server's settings.",
      "To put a quote inside a string, double it: 'it''s'.",
    );
  const code = outsideQuotes(syntax, text);
  if (code.includes(";")) throw refusal("It has a semicolon, which would end the statement.");
  if (/--|\/\*|\*\//.test(code)) throw refusal("It has a comment.", "Leave the comment out.");
  const sign = [...syntax.refusedSigns].find((one) => code.includes(one));
  if (sign)
    throw refusal(
      `It has a ${sign} outside quotes, which can start a parameter, a variable or a comment.`,
      "Write the value itself. Put a name that has such a sign in quotes.",
    );
  assertBalanced(code);
  return `(${text})`;
}
