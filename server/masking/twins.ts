import type { Database } from "../../contracts/engine";
import type { ErrorBody } from "../../contracts/errors";

/** A mask belongs to one entry of the config, so another entry for the same database gets round it. */
export function twinWarnings({ settings, address }: Database, all: Database[]): ErrorBody[] {
  const { name, masked = [] } = settings;
  return all
    .filter((other) => other.address === address)
    .filter((other) => masked.some((entry) => !other.settings.masked?.includes(entry)))
    .map(({ settings: twin }) => ({
      code: "invalid_config",
      message: `"${twin.name}" shows columns that are masked in "${name}".`,
      why: `Both are ${address}, and they do not have the same list in "masked".`,
      fix: `Give "${twin.name}" the same list, or the role none to everyone but admins.`,
    }));
}
