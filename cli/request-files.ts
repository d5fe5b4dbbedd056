import type { CallerFiles } from "../contracts/caller-files";
import type { DialectName } from "../contracts/dialects";
import type { DatabaseInfo } from "../contracts/studio";
import { StudioError, toErrorBody } from "../server/base/errors";
import { localCaller, startStudio, stopStudio } from "../server/operations/lifecycle";
import { describeOwnFiles } from "../server/operations/requests";
import { type CommonFlags, packageRoot } from "./context";

/** An older studio names no dialect, and has one engine for each language. */
function dialectOf({ capabilities }: DatabaseInfo): DialectName {
  return capabilities.dialect ?? (capabilities.language === "sql" ? "postgresql" : "mongodb");
}

/** The migrations of the checkout that the command runs in, if it has any. */
export async function ownFiles(
  { config, dir, to }: CommonFlags & { to?: string },
  info: DatabaseInfo,
): Promise<CallerFiles | undefined> {
  try {
    // A CI job has no database URLs. Giving a URL here makes the config's databases be skipped, and
    // the URL itself is never opened.
    const db = "postgresql://unused.invalid/unused";
    await startStudio({
      cwd: process.cwd(),
      env: process.env,
      packageRoot,
      config,
      dir,
      db,
      readOnly: true,
    });
    // --dir goes before the database's own folder.
    const input = { dialect: dialectOf(info), database: dir ? undefined : info.name, to };
    return (await describeOwnFiles(localCaller(), input)) ?? undefined;
  } catch (error) {
    const { code, message, why, fix } = toErrorBody(error);
    throw new StudioError({
      code,
      message:
        "No request was opened, because your migrations could not be read to compare them with the studio's.",
      why: `${message} ${why}`,
      fix: `${fix} To ask for the studio's files whatever they are, pass --no-compare.`,
    });
  } finally {
    await stopStudio();
  }
}
