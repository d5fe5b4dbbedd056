// The requests of one branch: a push with other files takes the place of the one before.

import type { RequestSummary } from "../../contracts/approvals";
import type { StoredFile } from "../../contracts/uploads";
import { currentTeam } from "../runtime/studio";
import { announceRequest } from "./announce";
import { asItStands } from "./authors";

export interface Push {
  database: string;
  author: string;
  branch?: string | undefined;
  commit?: string | undefined;
}

/** A branch's name is only its sender's word, so it never reaches another author's request. */
async function liveOnBranch({ database, author, branch }: Push): Promise<RequestSummary[]> {
  const live = await currentTeam().requests.live(database);
  return live.filter((one) => one.author === author && (one.branch ?? undefined) === branch);
}

async function hasFiles({ id }: RequestSummary, files: StoredFile[]): Promise<boolean> {
  const { upload } = await currentTeam().requests.get(id);
  const listing = (all: StoredFile[]): string => all.map((one) => one.hash + one.path).join("\n");
  return upload ? listing(upload.files) === listing(files) : false;
}

/** The request that these same files have already opened, for this same plan. */
export async function findRepeat(
  push: Push,
  files: StoredFile[],
  digest: string,
): Promise<number | undefined> {
  for (const request of await liveOnBranch(push))
    if (request.digest === digest && (await hasFiles(request, files))) return request.id;
  return undefined;
}

async function supersede(request: RequestSummary, actor: string, text: string): Promise<boolean> {
  const isMoved = await currentTeam().requests.addEvent(
    request.id,
    { actor, kind: "superseded", text },
    { from: ["open", "approved"], to: "superseded" },
  );
  if (isMoved) announceRequest(request, "superseded", actor);
  return isMoved;
}

/** Gives the ids of the requests that it closed. */
export async function supersedeEarlier(push: Push, successor: number): Promise<number[]> {
  if (push.branch === undefined) return [];
  const closed: number[] = [];
  const text = `Request #${successor} takes its place.`;
  for (const request of await liveOnBranch(push))
    if (request.id < successor && (await supersede(request, push.author, text)))
      closed.push(request.id);
  return closed;
}

/** After a push that opened no request, the branch still no longer has the files that were sent. */
export async function supersedeOutdated(push: Push, files: StoredFile[]): Promise<void> {
  if (push.branch === undefined) return;
  const text = "The branch's migrations have changed, and no new request was opened for them.";
  for (const request of await liveOnBranch(push))
    if (!(await hasFiles(request, files))) await supersede(request, push.author, text);
}

/** By what would run, since a merge has another branch and commit. An approved one comes first. */
export async function findByDigest(
  database: string,
  digest: string,
): Promise<RequestSummary | undefined> {
  const live = await currentTeam().requests.live(database);
  const matching = await Promise.all(live.filter((one) => one.digest === digest).map(asItStands));
  return matching.find(({ state }) => state === "approved") ?? matching[0];
}
