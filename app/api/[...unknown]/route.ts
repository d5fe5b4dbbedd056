import { StudioError } from "@/server/base/errors";
import { errorResponse } from "@/server/http/json-route";

function unknownRoute(): Response {
  return errorResponse(
    new StudioError({
      code: "not_found",
      message: "There is no such route.",
      why: "The API has nothing at this path.",
      fix: "Check the path against docs/api.md.",
    }),
  );
}

export { unknownRoute as DELETE, unknownRoute as GET, unknownRoute as POST, unknownRoute as PUT };
