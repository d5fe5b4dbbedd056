import { resolve } from "node:path";
import { DIALECT_NAMES } from "../../contracts/dialects";
import { StudioError } from "../base/errors";
import type { Order } from "./protocol";

const TEXTS = ["cwd", "config", "db", "dir", "to", "engine", "seed", "seedKey"];
const ENGINES = [...DIALECT_NAMES, "mariadb"];

function optionError(message: string, fix: string): StudioError {
  return new StudioError({ code: "usage", message, why: "No database was created.", fix });
}

function check(name: string, value: unknown): void {
  if (value === undefined || (name === "seed" && typeof value === "function")) return;
  if (name === "postgres") {
    if (Number.isInteger(value) && Number(value) >= 13) return;
    throw optionError("postgres is not a major version from 13.", "Give one such as 16.");
  }
  if (!TEXTS.includes(name))
    throw optionError(`"${name}" is not an option.`, `Use ${TEXTS.join(", ")} or postgres.`);
  if (typeof value !== "string" || value === "")
    throw optionError(`${name} is empty, or is not text.`, "Give it a value, or leave it out.");
  if (name === "engine" && !ENGINES.includes(value))
    throw optionError(`"${value}" is not an engine.`, `Use one of ${ENGINES.join(", ")}.`);
}

/** Checks what a test or the command has asked for. */
export function orderOf(options: object): Order {
  for (const [name, value] of Object.entries(options)) check(name, value);
  const given = options as Partial<Order> & { seed?: unknown };
  const { seed, seedKey, config, db, dir, to, engine, postgres } = given;
  const cwd = resolve(given.cwd ?? ".");
  if (seedKey && typeof seed !== "function")
    throw optionError("seedKey is for a seed that is a function.", "Leave it out.");
  return {
    ...{ cwd, db, dir, to, engine, postgres },
    config: config && resolve(cwd, config),
    seedFile: typeof seed === "string" ? resolve(cwd, seed) : undefined,
    seedKey: typeof seed === "function" ? JSON.stringify([String(seed), seedKey]) : undefined,
  };
}
