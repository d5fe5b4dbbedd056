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

export type OwnFiles = NonNullable<Awaited<ReturnType<typeof describeOwnFiles>>>;

export interface FileFlags {
  to?: string;
  tool?: string;
  upload?: boolean;
}

/** The migrations of the checkout that the command runs in, if it has any. */
export async function ownFiles(
  { config, dir, to, tool, upload = true }: CommonFlags & FileFlags,
  info: DatabaseInfo,
): Promise<OwnFiles | undefined> {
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
    const database = dir ? undefined : info.name;
    const input = { dialect: dialectOf(info), database, to, tool, upload };
    return (await describeOwnFiles(localCaller(), input)) ?? undefined;
  } catch (error) {
    const { code, message, why, fix } = toErrorBody(error);
    throw new StudioError({
      code,
      message: "Nothing was sent, because your migrations could not be read.",
      why: `${message} ${why}`,
      fix: `${fix} To open a request for the studio's files whatever they are, pass --no-compare.`,
    });
  } finally {
    await stopStudio();
  }
}
