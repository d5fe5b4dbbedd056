// The few settings of these tools that say where their files and their ledger are.

import { join } from "node:path";
import { decodeLeniently, readOptionalFile } from "../../../base/text-file";
import { toolEnvironment } from "../../../config/tool-environment";

/** From the environment, or else from the project's `.env` files. */
export function variable(root: string, name: string): string | undefined {
  return toolEnvironment(root).variables[name] || undefined;
}

/** Empty if there is no such file. */
export function textOf(folder: string, name: string): string {
  const bytes = readOptionalFile(join(folder, name), "invalid_config");
  return bytes ? decodeLeniently(bytes) : "";
}

/**
 * The values that one-line settings give to `key`, a pattern, in TOML or a properties file.
 * A list gives each of its items.
 */
export function valuesOf(text: string, key: string): string[] {
  const setting = new RegExp(`^[ \\t]*(?:${key})[ \\t]*[=:][ \\t]*(\\[[^\\]]*\\]|.*)`, "gm");
  const values = [...text.matchAll(setting)].flatMap(([, value = ""]) =>
    value.replace(/(^|\s)#.*|^\[|\]$/g, "").split(","),
  );
  const bare = values.map((value) => value.trim().replace(/^(["'])(.*)\1$/, "$2"));
  return [...new Set(bare.filter(Boolean))];
}

/** Splits `schema.table`. */
export function tableNamed(name: string): { schema?: string; table: string } {
  const dot = name.indexOf(".");
  return dot === -1 ? { table: name } : { schema: name.slice(0, dot), table: name.slice(dot + 1) };
}
