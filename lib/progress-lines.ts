import type { ErrorBody } from "../contracts/errors";

export const PROGRESS_TYPE = "application/x-ndjson";

export type LastLine<Result> = { result: Result } | { error: ErrorBody };

/** Reads an answer that reports its progress. Undefined if it breaks off before its last line. */
export async function readProgressLines<Result, Progress>(
  body: ReadableStream<Uint8Array>,
  onProgress: (progress: Progress) => void,
): Promise<LastLine<Result> | undefined> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let unfinished = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (unfinished + decoder.decode(chunk.value, { stream: true })).split("\n");
    unfinished = lines.pop() ?? "";
    for (const text of lines) {
      const line = JSON.parse(text) as LastLine<Result> | { progress: Progress };
      if (!("progress" in line)) return line;
      onProgress(line.progress);
    }
  }
  return undefined;
}
