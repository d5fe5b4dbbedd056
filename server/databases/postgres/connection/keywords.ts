import type { ErrorBody } from "../../../../contracts/errors";
import type { Env } from "../../../../contracts/settings";
import { isSecretName, urlWarning } from "../../shared/url-parts";
import { PARAMETERS } from "./parameters";
import { readService } from "./service-file";
import { judgeUnknownParameter, misspeltVariables } from "./unknown-names";
import { invalidUrl, type Keywords, parseUrl } from "./url";

/** What reading a URL needs, and where it notes what has no effect. */
export interface Reading {
  /** The folder that relative paths start from. */
  root: string;
  env: Env;
  warnings: ErrorBody[];
}

const SSL_MODE_OF: Record<string, string> = {
  true: "require",
  1: "require",
  false: "disable",
  0: "disable",
};

/** `label` says where the value came from. The value itself is never quoted. */
function checkValue(name: string, value: string, label: string, { warnings }: Reading): void {
  const { form, refused, ignored } = PARAMETERS.get(name) ?? {};
  if (form && !form.accepts(value))
    throw invalidUrl(
      `${label} has a value that the studio does not know.`,
      `It must be ${form.expected}.`,
    );
  if (refused?.values.test(value))
    throw invalidUrl(
      `${label} asks for something that the studio cannot give. ${refused.why}`,
      "Remove it.",
    );
  if (value && ignored?.values.test(value))
    warnings.push(urlWarning(`${label} has no effect.`, ignored.why, "Remove it."));
}

/**
 * In `?schema=public?sslmode=require`, the second parameter would vanish into the value of the
 * first.
 */
function refuseSwallowed(value: string): void {
  for (const [, name = ""] of value.matchAll(/[?#;,\s](\w+)=/g)) {
    if (PARAMETERS.has(name))
      throw invalidUrl(
        `Its ${name} is inside the value of another parameter.`,
        'Separate parameters with "&".',
      );
  }
}

/**
 * The protocol ends a value at a zero byte, so the server would take the rest as further
 * parameters.
 */
function refuseZeroBytes(keywords: Keywords): void {
  for (const [name, value] of keywords) {
    if (value.includes("\0"))
      throw invalidUrl(
        `Its ${name} holds a zero byte.`,
        "Remove it. If you meant the text %00, write %2500.",
      );
  }
}

/**
 * `ssl` and `requiressl` are older ways to give sslmode. They win over a service's or a variable's,
 * as it would.
 */
function foldIntoSslMode(keywords: Keywords): void {
  const ssl = keywords.get("ssl");
  const older = keywords.get("requiressl") === "1" ? "require" : ssl && (SSL_MODE_OF[ssl] ?? ssl);
  if (!older) return;
  const mode = keywords.get("sslmode");
  if (!mode) return void keywords.set("sslmode", older);
  const strength = (name: string): number =>
    ["require", "verify-ca", "verify-full"].indexOf(name.replace("no-verify", "require"));
  if (strength(older) > strength(mode))
    throw invalidUrl(
      "Its ssl or requiressl asks for more protection than its sslmode.",
      "Keep only sslmode.",
    );
}

function fromUrl(url: string, reading: Reading): Keywords {
  const { keywords, query } = parseUrl(url);
  checkValue("port", keywords.get("port") ?? "", "Its port", reading);
  const seen: Keywords = new Map();
  let isAfterSecret = false;
  for (const { name, value } of query) {
    const text = value ?? "";
    if (!isSecretName(name) && name !== "options") refuseSwallowed(text);
    if (PARAMETERS.has(name)) checkValue(name, text, `The parameter ${name}`, reading);
    else reading.warnings.push(judgeUnknownParameter(name, isAfterSecret));
    isAfterSecret ||= isSecretName(name);
    if (!PARAMETERS.has(name)) continue;
    if (value === undefined)
      throw invalidUrl(`The parameter ${name} has no "=".`, "Give it a value, or remove it.");
    if ((seen.get(name) ?? text) !== text)
      reading.warnings.push(
        urlWarning(
          `The parameter ${name} is given twice.`,
          "The values differ, and the last is used.",
          "Remove one.",
        ),
      );
    seen.set(name, text);
    keywords.set(name, text);
  }
  foldIntoSslMode(keywords);
  return keywords;
}

function fillFromService(keywords: Keywords, reading: Reading): void {
  const service = keywords.get("service") ?? reading.env.PGSERVICE;
  if (!service) return;
  for (const { name, value, place } of readService(service, reading.root, reading.env)) {
    if (keywords.has(name)) continue;
    checkValue(name, value, `${name} in ${place}`, reading);
    keywords.set(name, value);
  }
}

function fillFromVariables(keywords: Keywords, reading: Reading): void {
  for (const [name, { variable }] of PARAMETERS) {
    const value = variable && reading.env[variable];
    if (!value || keywords.has(name)) continue;
    checkValue(name, value, `The variable ${variable}`, reading);
    keywords.set(name, value);
  }
  if (keywords.get("requiressl") === "1" && !keywords.has("sslmode"))
    keywords.set("sslmode", "require");
  reading.warnings.push(...misspeltVariables(reading.env));
}

/**
 * Checks and merges the parameters in libpq's order: the URL's win over the service's, and those
 * over PG* variables.
 */
export function readKeywords(url: string, reading: Reading): Keywords {
  const keywords = fromUrl(url, reading);
  const namesOnlyHost = keywords.has("host") && !keywords.has("hostaddr");
  fillFromService(keywords, reading);
  fillFromVariables(keywords, reading);
  // As in libpq, an empty value has kept the later sources out, and now stands for the default.
  for (const [name, value] of keywords) if (!value) keywords.delete(name);
  refuseZeroBytes(keywords);
  if (namesOnlyHost && keywords.has("hostaddr")) {
    reading.warnings.push(
      urlWarning(
        "The connection goes to another address than the URL's host may have.",
        "PGHOSTADDR, or the service's hostaddr, wins over the host, as it does in psql.",
        "Unset it, or put hostaddr in the URL.",
      ),
    );
  }
  return keywords;
}
