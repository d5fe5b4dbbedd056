import type { Change, ChangePreview } from "../../../../contracts/tables";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { deleteEffects } from "./delete-effects";
import { readInterceptors, ruleWarnings } from "./interceptors";
import { readChanges, unknownTypeWarnings } from "./read-changes";
import { assertEditable, previewStatements } from "./statements";

export async function previewChanges(
  session: Session,
  relation: Relation,
  sent: Change[],
): Promise<ChangePreview> {
  assertEditable(relation);
  const changes = readChanges(relation, sent);
  const statements = previewStatements(relation, changes);
  const warnings = [
    ...ruleWarnings(await readInterceptors(session, relation), changes),
    ...(await unknownTypeWarnings(session, relation, changes)),
  ];
  const effects = await deleteEffects(session, relation, changes);
  return { statements, effects, ...(warnings.length > 0 && { warnings }) };
}
