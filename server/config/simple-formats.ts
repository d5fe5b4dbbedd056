// Single values out of TOML, YAML and properties files, by dotted key. Lists and values that span
// lines are not read: a connection needs none, and no parser for these formats is a dependency.

import { StudioError } from "../base/errors";
import { decodeLeniently, readOptionalFile } from "../base/text-file";

export type Values = Map<string, string>;

const QUOTED = /^(?:"((?:\\.|[^"\\])*)"|'((?:''|[^'])*)')\s*(?:#.*)?$/;

function textOf(file: string): string {
  const bytes = readOptionalFile(file, "invalid_config");
  const text = bytes ? decodeLeniently(bytes).replace(/\r\n?/g, "\n") : "";
  if (!/^<{7} /m.test(text)) return text;
  throw new StudioError({
    code: "invalid_config",
    message: `${file} holds an unresolved merge conflict.`,
    why: "Either side may name the wrong database.",
    fix: "Resolve the conflict.",
  });
}

function scalarOf(text: string): string {
  const [, double, single] = QUOTED.exec(text.trim()) ?? [];
  if (double !== undefined) return double.replace(/\\(["\\])/g, "$1");
  return single?.replaceAll("''", "'") ?? text.replace(/(^|\s)#.*/, "").trim();
}

const bareKey = (key: string): string => key.replace(/["'\s]/g, "");

export function readToml(file: string): Values {
  const values: Values = new Map();
  let prefix = "";
  const text = textOf(file).replace(/=\s*("""|''')[\s\S]*?\1/g, "= [");
  for (const line of text.split("\n")) {
    const table = /^\s*\[+([\w."' -]+)\]+\s*(#.*)?$/.exec(line)?.[1];
    if (table) prefix = `${bareKey(table)}.`;
    const [, key, value] = /^\s*([\w."' -]+)=(.*)/.exec(line) ?? [];
    if (key && value) values.set(prefix + bareKey(key), scalarOf(value));
  }
  return values;
}

/** Follows `<<: *name`, with which environments share their settings. */
export function readYaml(file: string): Values {
  const values: Values = new Map();
  const anchors = new Map<string, string>();
  let parents: { indent: number; path: string }[] = [];
  for (const line of textOf(file).split("\n")) {
    const [, space = "", key, rest = ""] = /^(\s*)([\w."'<-]+)\s*:(\s.*)?$/.exec(line) ?? [];
    if (!key) continue;
    parents = parents.filter(({ indent }) => indent < space.length);
    const prefix = parents.at(-1)?.path ?? "";
    const path = `${prefix}${bareKey(key)}`;
    parents.push({ indent: space.length, path: `${path}.` });
    const [, mark, name = ""] = /^\s*([&*])(\S+)/.exec(rest) ?? [];
    if (mark === "&") anchors.set(name, `${path}.`);
    else if (key === "<<") inherit(values, anchors.get(name), prefix);
    else values.set(path, scalarOf(rest));
  }
  return values;
}

function inherit(values: Values, from: string | undefined, to: string): void {
  for (const [key, value] of [...values]) {
    const copy = from && key.startsWith(from) && to + key.slice(from.length);
    if (copy && !values.has(copy)) values.set(copy, value);
  }
}

export function readProperties(file: string): Values {
  const text = textOf(file).replace(/\\\n\s*/g, "");
  const pairs = [...text.matchAll(/^[ \t]*([\w.-]+)[ \t]*[=:][ \t]*(.*)/gm)];
  return new Map(pairs.map(([, key = "", value = ""]) => [key, value.trimEnd()]));
}
