import type { Outcome } from "@/app/actions";
import type { ErrorBody } from "@/contracts/errors";
import { PROGRESS_TYPE, readProgressLines } from "@/lib/progress-lines";

export class ApiError extends Error {
  constructor(readonly body: ErrorBody) {
    super(body.message);
  }
}

const UNREACHABLE: ErrorBody = {
  code: "connection_lost",
  message: "The studio does not answer.",
  why: "Its process has stopped, or the network to it is down.",
  fix: "Start it again, and open the link that it prints.",
};

const UNANSWERED_WRITE: ErrorBody = {
  code: "commit_unknown",
  message: "It is not known whether this went through.",
  why: "The studio gave no answer. It may have stopped or restarted, or the request was over 32 MB.",
  fix: "Look at the current state before you try again.",
};

const ADDRESS_TOO_LONG: ErrorBody = {
  code: "too_large",
  message: "The address is too long.",
  why: "A proxy in front of the studio refused the request's URL or headers for their size.",
  fix: "Use fewer or shorter filter values, or raise the proxy's limit.",
};

export function errorBodyOf(error: unknown): ErrorBody {
  if (error instanceof ApiError) return error.body;
  const why = error instanceof Error ? error.message : String(error);
  return {
    code: "internal",
    message: "Something went wrong on this page.",
    why,
    fix: "Try again, or reload the page.",
  };
}

async function request(
  url: string,
  accept: string,
  signal?: AbortSignal,
  body?: object,
): Promise<Response> {
  const sending = body && {
    method: "POST",
    headers: { Accept: accept, "Content-Type": "application/json" },
    body: JSON.stringify(body),
  };
  const response = await fetch(url, { signal, headers: { Accept: accept }, ...sending }).catch(
    (error: unknown) => Promise.reject(signal?.aborted ? error : new ApiError(UNREACHABLE)),
  );
  if (response.ok) return response;
  const answer = (await response.json().catch(() => undefined)) as
    | { error?: ErrorBody }
    | undefined;
  if (!answer?.error && [414, 431].includes(response.status)) throw new ApiError(ADDRESS_TOO_LONG);
  throw new ApiError(
    answer?.error ?? { ...UNREACHABLE, why: `It answered with status ${response.status}.` },
  );
}

async function requestJson(url: string, signal?: AbortSignal, body?: object): Promise<unknown> {
  return (await request(url, "*/*", signal, body)).json();
}

/** A read that nobody has asked for by then is cancelled, so that no old answer is ever shown. */
const READ_AHEAD_MS = 1000;

const readsAhead = new Map<string, { answer: Promise<unknown>; abort(): void }>();

/**
 * Starts the reads that a screen is about to ask for, and cancels those of the screen before. Each
 * answer is handed out once.
 */
export function readAhead(urls: string[]): void {
  for (const read of readsAhead.values()) read.abort();
  readsAhead.clear();
  for (const url of urls) {
    const controller = new AbortController();
    const read = { answer: requestJson(url, controller.signal), abort: () => controller.abort() };
    // Whoever asks for it gets the failure.
    read.answer.catch(() => undefined);
    readsAhead.set(url, read);
    setTimeout(() => {
      if (readsAhead.get(url) !== read) return;
      readsAhead.delete(url);
      read.abort();
    }, READ_AHEAD_MS);
  }
}

/** A read. With a body it is sent as POST, for input too large for a URL. */
export async function fetchJson<T>(url: string, signal?: AbortSignal, body?: object): Promise<T> {
  const started = body ? undefined : readsAhead.get(url);
  if (!started) return (await requestJson(url, signal, body)) as T;
  readsAhead.delete(url);
  signal?.addEventListener("abort", started.abort);
  return (await started.answer) as T;
}

/** A slow read that says how far it is. */
export async function fetchWithProgress<T, Progress>(
  url: string,
  onProgress: (progress: Progress) => void,
  signal?: AbortSignal,
  body?: object,
): Promise<T> {
  const { body: lines } = await request(url, PROGRESS_TYPE, signal, body);
  const last =
    lines && (await readProgressLines<T, Progress>(lines, onProgress).catch(() => undefined));
  signal?.throwIfAborted();
  if (!last) throw new ApiError(UNREACHABLE);
  if ("error" in last) throw new ApiError(last.error);
  return last.result;
}

/** A write, through a server action. */
export async function perform<T>(action: Promise<Outcome<T>>): Promise<T> {
  const outcome = await action.catch(() => ({ error: UNANSWERED_WRITE }));
  if ("error" in outcome) throw new ApiError(outcome.error);
  return outcome.value;
}
