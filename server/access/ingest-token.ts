import { randomBytes } from "node:crypto";
import { StudioError } from "../base/errors";
import { processWide } from "../base/process-wide";
import { bearerToken, isLaunchToken, isSameSecret } from "./launch-token";

const ingest = processWide("ingest", () => ({ token: "", isLasting: false }));

/** It lets an application push metrics, and do nothing else. Issued after the launch token. */
export function issueIngestToken(configured: string | undefined): void {
  if (isLaunchToken(configured)) {
    throw new StudioError({
      code: "invalid_config",
      message: "STUDIO_INGEST_TOKEN is the same as STUDIO_TOKEN.",
      why: "Every application that pushes metrics could then read and change the data.",
      fix: "Give it a value of its own.",
    });
  }
  Object.assign(ingest, {
    token: configured || randomBytes(24).toString("base64url"),
    isLasting: Boolean(configured),
  });
}

export function currentIngestToken(): { token: string; isLasting: boolean } {
  return { ...ingest };
}

export function holdsIngestToken(authorization: string | null | undefined): boolean {
  return isSameSecret(bearerToken(authorization), ingest.token);
}

export function ingestRefusal(): StudioError {
  return new StudioError({
    code: "unauthorized",
    message: "Pushing metrics needs the ingest token.",
    why: "The request carried none, or one from an earlier start.",
    fix: "Set STUDIO_INGEST_TOKEN to the same value for the studio and the application.",
  });
}
