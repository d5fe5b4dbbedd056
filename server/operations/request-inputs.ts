// What requests for migrations and requests for changes to data have in common.
import { z } from "zod";
import { StudioError } from "../base/errors";
import { databaseInput, exactText } from "./operation";

export const requestId = z.coerce.number().int().min(1).max(Number.MAX_SAFE_INTEGER);
export const requestInput = databaseInput.extend({ id: requestId });
export const remark = exactText.trim().max(10_000);
export const decisionInput = requestInput.extend({ text: remark.default("") });

export const refusal = (message: string, why: string, fix: string): StudioError =>
  new StudioError({ code: "forbidden", message, why, fix });
