import { readFileSync } from "node:fs";
import { join } from "node:path";
import { connect } from "./database";
import { packageRoot } from "./server";

/** The code blocks of docs/deploy.md in one language, as a reader would copy them. */
export function guideBlocks(language: string) {
  const guide = readFileSync(join(packageRoot, "docs/deploy.md"), "utf8");
  return [...guide.matchAll(/^```(\w+)\n(.*?)^```/gms)]
    .filter(([, marked]) => marked === language)
    .map(([, , text]) => text);
}

/** Statement by statement, as psql sends a script, stopping at the first error. */
export async function runScript(url: string, script: string) {
  const client = await connect(url);
  try {
    for (const statement of script.split(";\n").filter(Boolean)) await client.query(statement);
  } finally {
    await client.end();
  }
}
