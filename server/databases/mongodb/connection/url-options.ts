import type { ErrorBody } from "../../../../contracts/errors";
import { decode, splitOnce, urlError, urlWarning } from "../../shared/url-parts";

export interface UrlOptions {
  /** What the driver gets. It refuses the names and values that it does not know. */
  query: string;
  /** By their lowercase names. */
  options: Map<string, string>;
  warnings: ErrorBody[];
}

/**
 * The driver takes these in a URL. They change how values are read or written, which the studio
 * must decide.
 */
const VALUE_OPTIONS = [
  "raw",
  "bsonRegExp",
  "promoteBuffers",
  "promoteLongs",
  "promoteValues",
  "useBigInt64",
  "enableUtf8Validation",
  "ignoreUndefined",
  "serializeFunctions",
  "checkKeys",
  "forceServerObjectId",
];

export const TLS_FILES = ["tlsCAFile", "tlsCertificateKeyFile", "tlsCRLFile"];

const nameOf = (pair: string): string => decode(splitOnce(pair, "=")[0]).toLowerCase();

/** Without TLS the driver ignores certificate files, and sends everything unencrypted. */
function refuseUnusedFiles(options: Map<string, string>, isSrv: boolean): void {
  const file = TLS_FILES.find((name) => options.has(name.toLowerCase()));
  if (!file || isSrv || options.has("tls") || options.has("ssl")) return;
  throw urlError(
    `It has ${file} but no tls=true, so the connection would not be encrypted.`,
    "Add tls=true.",
  );
}

export function readUrlOptions(query: string, isSrv: boolean): UrlOptions {
  if (query.includes("#"))
    throw urlError('Its options hold a "#", and what follows would be lost.', "Write # as %23.");
  if (/[?;,\s](tls|ssl)\w*=/i.test(query))
    throw urlError(
      "One of its TLS options is inside the value of another option.",
      'Separate options with "&".',
    );
  const pairs = query.split("&").filter(Boolean);
  const dropped = VALUE_OPTIONS.filter((name) =>
    pairs.some((pair) => nameOf(pair) === name.toLowerCase()),
  );
  const kept = pairs
    .filter((pair) => !dropped.some((name) => name.toLowerCase() === nameOf(pair)))
    .join("&");
  const options = new Map(
    [...new URLSearchParams(kept)].map(([name, value]) => [name.toLowerCase(), value]),
  );
  refuseUnusedFiles(options, isSrv);
  const warnings = dropped.map((name) =>
    urlWarning(
      `The option ${name} has no effect.`,
      "The studio reads and writes every value exactly.",
      "Remove it.",
    ),
  );
  if (options.get("w") === "0")
    warnings.push(
      urlWarning(
        "The option w=0 is raised to 1.",
        "A write could be lost without notice.",
        "Remove it.",
      ),
    );
  return { query: kept, options, warnings };
}
