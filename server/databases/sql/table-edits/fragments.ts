// A type or a default is SQL that a user typed. These checks keep it inside its own clause, and
// accept only text whose quotes end at the same place in every engine and SQL mode.
import { StudioError } from "../../../base/errors";

const STRING = /'(?:[^']|'')*'/.source;
const PLAIN_QUOTED_NAME = /"[\p{L}\p{N}_ ]+"/u.source;
const QUOTED = new RegExp(`${STRING}|${PLAIN_QUOTED_NAME}`, "gu");

const WORD = `(?:[\\p{L}_][\\p{L}\\p{N}_]*|${PLAIN_QUOTED_NAME})`;
const ARGUMENT = `(?:-?\\d+|${WORD}|${STRING})`;
const ARGUMENTS = `\\s*\\(\\s*${ARGUMENT}(?:\\s*,\\s*${ARGUMENT})*\\s*\\)`;
const MODIFIERS =
  "varying|precision|with(?:out)?\\s+time\\s+zone|unsigned|signed|zerofill|year|month|day|hour|minute|second|to|character|big|int";
const CHARSET = "(?:character\\s+set|charset)\\s+\\w+";
const TYPE = new RegExp(
  `^${WORD}(?:\\.${WORD})?(?:${ARGUMENTS}|\\s+(?:${CHARSET}|${MODIFIERS})\\b|\\s*\\[\\d*\\])*$`,
  "iu",
);
const CLAUSE = /^(not|null|default|primary|unique|check|references|as|generated|constraint)\b/i;

const LITERAL = new RegExp(
  `^(?:[-+]?\\d+(?:\\.\\d+)?|[bx]?${STRING}|null|true|false|current_(?:date|time|timestamp(?:\\(\\d?\\))?))$`,
  "i",
);

export function editError(message: string, why: string, fix: string): StudioError {
  return new StudioError({ code: "invalid_input", message, why, fix });
}

/** Whether it escapes the quote depends on the engine and its mode. */
const hasEscapedQuote = (text: string): boolean => text.includes("\\'");

export function checkedType(type: string): string {
  if (TYPE.test(type) && !CLAUSE.test(type) && !hasEscapedQuote(type)) return type;
  throw editError(
    `${JSON.stringify(type)} is not a type.`,
    "A type is a name with its length or modifiers, such as varchar(40) or numeric(10, 2).",
    "Give only the type. NOT NULL, defaults and keys have fields of their own.",
  );
}

function faultIn(expression: string): string | undefined {
  if (hasEscapedQuote(expression)) return "It has a backslash before a quote.";
  const code = expression.replace(QUOTED, " ");
  if (/['"]/.test(code)) return "A quote in it is not closed, or encloses an unusual name.";
  const sign = /[;#$`\\]|--|\/\*|\*\//.exec(code)?.[0];
  if (sign) return `It has ${sign} outside a string.`;
  // To SQLite square brackets are quotes, inside which a string would not be one.
  if (/\[[^\]]*[()]/.test(code) || /;|--|\/\*/.test(code.includes("[") ? expression : ""))
    return "It mixes square brackets with other punctuation.";
  let depth = 0;
  for (const character of code) {
    if (character === "(") depth++;
    if (character === ")" && --depth < 0) break;
  }
  return depth === 0 ? undefined : "Its brackets do not match.";
}

/** Anything but a literal goes in brackets, so that it cannot add a clause. */
export function checkedDefault(expression: string): string {
  const fault = faultIn(expression);
  if (!fault) return LITERAL.test(expression) ? expression : `(${expression})`;
  throw editError(
    `${JSON.stringify(expression)} cannot be a default.`,
    fault,
    "Write one SQL expression, such as 0, 'it''s new' or CURRENT_TIMESTAMP.",
  );
}
