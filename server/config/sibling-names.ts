import { createHash } from "node:crypto";
import { encodeSegment } from "../../lib/paths";
import { databaseName } from "./config-schema";

/** Commands and reports that name no database mean this one. */
const RESERVED = "default";
const MAX_STEM = 40;
const DIGEST_LENGTH = 64;

function stemOf(nameOnServer: string): string {
  const stem = nameOnServer
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/[^\w-]+/g, "-")
    .slice(0, MAX_STEM)
    .replace(/^[_-]+|-+$/g, "");
  return stem || "database";
}

/**
 * The studio's name for a database that is opened from the switcher: the server's own name, if that
 * fits in a link and is free. Otherwise it ends in a digest of the address and not in a counter, so
 * that a link never leads to another database when they are opened in another order.
 */
export function siblingName(
  nameOnServer: string,
  address: string,
  isTaken: (name: string) => boolean,
): string {
  const fitsLinks =
    databaseName.safeParse(nameOnServer).success && encodeSegment(nameOnServer) === nameOnServer;
  if (fitsLinks && nameOnServer !== RESERVED && !isTaken(nameOnServer)) return nameOnServer;
  const digest = createHash("sha256").update(address).digest("hex");
  const withDigits = (digits: number): string =>
    `${stemOf(nameOnServer)}-${digest.slice(0, digits)}`;
  let digits = 4;
  while (isTaken(withDigits(digits)) && digits < DIGEST_LENGTH) digits++;
  return withDigits(digits);
}
