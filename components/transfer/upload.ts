import type { ErrorBody } from "@/contracts/errors";
import { queryString } from "@/lib/paths";
import { ApiError } from "../client/api";

const BROKEN_OFF: ErrorBody = {
  code: "connection_lost",
  message: "The file did not arrive.",
  why: "The upload was cut off, or the file is over 1 GB.",
  fix: "Try again, or use a smaller file.",
};

/**
 * Gives the upload's id. With XMLHttpRequest, since fetch tells nothing of an upload's progress.
 */
export function uploadFile(file: File, onProgress: (share: number) => void): Promise<string> {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", `/api/v1/uploads${queryString({ name: file.name })}`);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / (total || 1));
    request.onloadend = () => {
      const answer = request.response as { upload?: string; error?: ErrorBody } | null;
      if (answer?.upload) resolve(answer.upload);
      else reject(new ApiError(answer?.error ?? BROKEN_OFF));
    };
    request.send(file);
  });
}
