import type { ListedRequest } from "@/contracts/approvals";
import { useStudio } from "../shell/studio-context";

export function useIsAuthor({ author, onBehalfOf }: ListedRequest): boolean {
  const { user } = useStudio();
  return [author, ...onBehalfOf].some((name) => name === user?.name);
}
