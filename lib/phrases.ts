import type { ErrorBody } from "../contracts/errors";
import type { OptionId, OptionMention, Phrase } from "../contracts/phrases";

type Part = string | OptionMention;
type Gap = Phrase | OptionMention | number;

export const partsOf = (text: Phrase): Part[] => (typeof text === "string" ? [text] : text);

/** A template whose gaps take options, as in phrase`Name the right ${option("delimiter")}.` */
export function phrase(texts: TemplateStringsArray, ...gaps: Gap[]): Phrase {
  const parts: Part[] = [];
  for (const piece of texts.flatMap((text, index) => [text, gaps[index] ?? ""].flat())) {
    const part = typeof piece === "number" ? String(piece) : piece;
    const last = parts.at(-1);
    if (typeof part === "string" && typeof last === "string") parts[parts.length - 1] = last + part;
    else if (part !== "") parts.push(part);
  }
  return parts;
}

export function option(id: OptionId, ...values: string[]): OptionMention {
  return values.length > 0 ? { option: id, values } : { option: id };
}

/** Its wording brings its own preposition, as in phrase`Leave it out${bySkipping(column)}.` */
export function bySkipping(column?: OptionMention["column"]): OptionMention {
  return { option: "skip", ...(column && { column }) };
}

/** Its wording brings its own preposition, as that of `bySkipping` does. */
export function byMapping(column?: OptionMention["column"]): OptionMention {
  return { option: "map", ...(column && { column }) };
}

/** A heading is the user's text, which a shell must not expand. */
function asArgument(value: string): string {
  if (/^[\w-]+$/.test(value)) return value;
  return /["$`\\!]/.test(value) ? `'${value.replaceAll("'", "'\\''")}'` : `"${value}"`;
}

function flagOf({ option: id, values = [], column }: OptionMention): string {
  switch (id) {
    case "map":
      return column ? ` with --map ${asArgument(`${column.name}=COLUMN`)}` : " with --map";
    case "skip":
      return column ? ` with --skip ${asArgument(column.name)}` : " with --skip";
    case "header":
      return "add --no-header";
    case "allowPartial":
      return "add --allow-partial, or the option allowPartial";
    default: {
      const flag = `--${id.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
      return values.length > 0 ? `${flag} ${values.map(asArgument).join(" or ")}` : flag;
    }
  }
}

/** In the command's words, which are also those of the API's `fix` and `notes`. */
export function withFlags(text: Phrase): string {
  return partsOf(text)
    .map((part) => (typeof part === "string" ? part : flagOf(part)))
    .join("");
}

/** Code that replaces `fix` alone leaves an older phrase behind, which then does not count. */
export function fixOf({ fix, fixPhrase }: ErrorBody): Phrase {
  return fixPhrase && withFlags(fixPhrase) === fix ? fixPhrase : fix;
}

/** Gives an error its fix as text, and also as data if it mentions an option. */
export function withFix(body: Omit<ErrorBody, "fix">, fix: Phrase): ErrorBody {
  const { code, message, why, details } = body;
  const mentionsOptions = partsOf(fix).some((part) => typeof part !== "string");
  return {
    code,
    message,
    why,
    fix: withFlags(fix),
    ...(mentionsOptions && { fixPhrase: fix }),
    ...(details && { details }),
  };
}
