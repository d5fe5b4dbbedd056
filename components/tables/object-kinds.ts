import {
  Blocks,
  ListOrdered,
  type LucideIcon,
  Sigma,
  SquareFunction,
  SquarePlay,
  Tags,
  Type,
} from "lucide-react";
import type { ObjectKind, ObjectName } from "@/contracts/objects";

export const OBJECT_LOOKS: Record<ObjectKind, { label: string; icon: LucideIcon }> = {
  function: { label: "Function", icon: SquareFunction },
  procedure: { label: "Procedure", icon: SquarePlay },
  aggregate: { label: "Aggregate", icon: Sigma },
  enum: { label: "Enum", icon: Tags },
  domain: { label: "Domain", icon: Type },
  sequence: { label: "Sequence", icon: ListOrdered },
  extension: { label: "Extension", icon: Blocks },
};

/** With the types that tell a routine from its overloads. */
export const signatureOf = ({ name, arguments: types }: ObjectName): string =>
  types === undefined ? name : `${name}(${types})`;
