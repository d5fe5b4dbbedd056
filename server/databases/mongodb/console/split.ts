import type { Span } from "../../../../contracts/console";
import type { Value } from "../../../../contracts/documents";
import { Scanner } from "../../../../lib/documents/parse";
import { isValueError } from "../../../../lib/documents/scalars";

/** One step of a chain: `.name`, `["name"]`, or either with arguments. */
export interface Link extends Span {
  name: string;
  args: Value[] | undefined;
}

export interface ShellStatement extends Span {
  /** What follows `db`. */
  links: Link[];
  syntaxError?: { at: number; message: string };
}

const ROOT = /db(?![\p{L}\p{N}_$])/uy;
const NAME = /[\p{L}_$][\p{L}\p{N}_$]*/uy;
/** Where parsing resumes after a broken statement. */
const NEXT_STATEMENT = /[;\n]\s*(?=db\s*[.[])/g;

function nameIn(scanner: Scanner): string | undefined {
  if (scanner.take("."))
    return scanner.match(NAME)?.[0] ?? scanner.fail("Expected a collection or a method here.");
  if (!scanner.take("[")) return undefined;
  const name = scanner.value();
  scanner.expect("]");
  return name.type === "string" ? name.text : scanner.fail("Expected a name in quotes here.");
}

function readStatement(scanner: Scanner): ShellStatement {
  const from = scanner.at;
  if (!scanner.match(ROOT)) scanner.fail("A statement starts with db, as in db.orders.find({}).");
  const links: Link[] = [];
  let to = scanner.at;
  for (let name = nameIn(scanner); name !== undefined; name = nameIn(scanner)) {
    const start = Math.max(to, scanner.at - name.length);
    to = scanner.at;
    const args = scanner.take("(") ? scanner.list(")", () => scanner.value()) : undefined;
    if (args) to = scanner.at;
    links.push({ name, args, from: start, to });
  }
  if (!["", ";"].includes(scanner.peek()) && !/[\r\n]/.test(scanner.text.slice(to, scanner.at)))
    scanner.fail("Expected a dot, a semicolon or a new line here.");
  return { from, to, links };
}

/** A broken statement does not hide those after it. Nothing is evaluated. */
export function splitScript(text: string): ShellStatement[] {
  const scanner = new Scanner(text);
  const statements: ShellStatement[] = [];
  while (scanner.peek() !== "") {
    if (scanner.take(";")) continue;
    const from = scanner.at;
    try {
      statements.push(readStatement(scanner));
    } catch (error) {
      if (!isValueError(error)) throw error;
      NEXT_STATEMENT.lastIndex = from;
      scanner.at = NEXT_STATEMENT.exec(text)?.index ?? text.length;
      const to = from + text.slice(from, scanner.at).trimEnd().length;
      statements.push({
        from,
        to,
        links: [],
        syntaxError: { at: Math.min(error.at, to), message: error.message },
      });
    }
  }
  return statements;
}
