import type { RequestSummary } from "../../contracts/approvals";
import { tokenNameOf } from "../access/caller";
import { currentTeam } from "../runtime/studio";

/** The authors of a request that a token opened: everyone who has owned the token. */
export async function peopleBehindRequest({
  author,
}: Pick<RequestSummary, "author">): Promise<string[]> {
  return tokenNameOf(author) === undefined ? [] : currentTeam().tokens.peopleBehind(author);
}

export async function isAuthor(
  request: Pick<RequestSummary, "author">,
  name: string,
): Promise<boolean> {
  return request.author === name || (await peopleBehindRequest(request)).includes(name);
}

/** The first release let a token's maker approve its request. Such an approval does not count. */
export async function isSelfApproved(request: RequestSummary): Promise<boolean> {
  if (request.state !== "approved" || tokenNameOf(request.author) === undefined) return false;
  const { requests, tokens } = currentTeam();
  const approval = (await requests.get(request.id)).events.findLast(
    ({ kind }) => kind === "approved",
  );
  return approval?.actor === (await tokens.makerOf(request.author));
}

/** A request that only its own author has approved is still open. */
export async function asItStands<Request extends RequestSummary>(
  request: Request,
): Promise<Request> {
  return (await isSelfApproved(request)) ? { ...request, state: "open" } : request;
}
