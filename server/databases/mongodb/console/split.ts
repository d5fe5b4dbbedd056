import type { Span } from "../../../../contracts/console";
import type { Value } from "../../../../contracts/documents";
import { ArithmeticScanner } from "../../../../lib/documents/arithmetic";
import type { Scanner } from "../../../../lib/documents/parse";
import { isValueError } from "../../../../lib/documents/scalars";
import { scalar } from "../../../../lib/documents/value";

/** One step of a chain: `.name`, `["name"]`, or either with arguments. */
export interface Link extends Span {
  name: string;
  args: Value[] | undefined;
}

export interface ShellStatement extends Span {
  /** What follows `db`. */
  links: Link[];
  cautions: string[];
  syntaxError?: { at: number; message: string };
}

const ROOT = /db(?![\p{L}\p{N}_$])/uy;
const NAME = /[\p{L}_$][\p{L}\p{N}_$]*/uy;
/** Where parsing resumes after a broken statement. Only the first of several line breaks is tried. */
const NEXT_STATEMENT = /(?:;|\n(?<!\n[^\S\n]*\n))\s*(?=db\s*[.[]|(?:use|show) )/g;
/** Each may have been read to the script's end. The last one that is told apart takes all the rest. */
const MAX_BROKEN = 100;
const USE = /use(?:[ \t]+([^\s;("']+)|[ \t]*\(?[ \t]*(["'])([^\n"']*)\2[ \t]*\)?)/y;
const SHOW = /show[ \t]+(\w+)/y;
/** The method that gives the same. */
const SHOWN = new Map([
  ["collections", "getCollectionNames"],
  ["tables", "getCollectionNames"],
  ["dbs", "getDBNames"],
  ["databases", "getDBNames"],
]);

function nameIn(scanner: Scanner): string | undefined {
  if (scanner.take("."))
    return scanner.match(NAME)?.[0] ?? scanner.fail("Expected a collection or a method here.");
  if (!scanner.take("[")) return undefined;
  const name = scanner.value();
  scanner.expect("]");
  return name.type === "string" ? name.text : scanner.fail("Expected a name in quotes here.");
}

/** `use` and `show`, as methods of the database. */
function readHelper(scanner: Scanner): Link[] | undefined {
  const from = scanner.at;
  const use = scanner.match(USE);
  if (use) {
    const args = [scalar("string", use[1] ?? use[3] ?? "")];
    return [{ name: "use", args, from, to: scanner.at }];
  }
  const [, subject] = scanner.match(SHOW) ?? [];
  if (subject === undefined) return undefined;
  const name = SHOWN.get(subject) ?? scanner.fail("The console can show collections, or dbs.");
  return [{ name, args: [], from, to: scanner.at }];
}

function readChain(scanner: Scanner): Link[] {
  const from = scanner.at;
  if (!scanner.match(ROOT))
    scanner.fail("A statement starts with db, use or show, as in db.orders.find({}).");
  const links: Link[] = [];
  let to = scanner.at;
  for (let name = nameIn(scanner); name !== undefined; name = nameIn(scanner)) {
    const start = Math.max(to, scanner.at - name.length);
    to = scanner.at;
    const args = scanner.take("(") ? scanner.list(")", () => scanner.value()) : undefined;
    if (args) to = scanner.at;
    links.push({ name, args, from: start, to });
  }
  return links.length ? links : [{ name: "getName", args: [], from, to }];
}

function readStatement(scanner: ArithmeticScanner): ShellStatement {
  const from = scanner.at;
  scanner.cautions.clear();
  const links = readHelper(scanner) ?? readChain(scanner);
  const to = links.at(-1)?.to ?? from;
  if (!["", ";"].includes(scanner.peek()) && !/[\r\n]/.test(scanner.text.slice(to, scanner.at)))
    scanner.fail("Expected a dot, a semicolon or a new line here.");
  return { from, to, links, cautions: [...scanner.cautions] };
}

/** A broken statement does not hide those after it. Nothing is evaluated. */
export function splitScript(text: string): ShellStatement[] {
  const scanner = new ArithmeticScanner(text);
  const statements: ShellStatement[] = [];
  let broken = 0;
  while (scanner.peek() !== "") {
    if (scanner.take(";")) continue;
    const from = scanner.at;
    try {
      statements.push(readStatement(scanner));
    } catch (error) {
      if (!isValueError(error)) throw error;
      NEXT_STATEMENT.lastIndex = from;
      const next = ++broken < MAX_BROKEN ? NEXT_STATEMENT.exec(text) : null;
      scanner.at = next?.index ?? text.length;
      const to = from + text.slice(from, scanner.at).trimEnd().length;
      statements.push({
        from,
        to,
        links: [],
        cautions: [],
        syntaxError: { at: Math.min(error.at, to), message: error.message },
      });
    }
  }
  return statements;
}
