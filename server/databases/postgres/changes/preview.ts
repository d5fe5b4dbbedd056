import type { Change, ChangePreview } from "../../table-types";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { deleteEffects } from "./delete-effects";
import { previewStatements } from "./statements";

export async function previewChanges(session: Session, relation: Relation, changes: Change[]): Promise<ChangePreview> {
  return { statements: previewStatements(relation, changes), effects: await deleteEffects(session, relation, changes) };
}
