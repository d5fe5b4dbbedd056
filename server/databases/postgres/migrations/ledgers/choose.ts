import type { LedgerSpec } from "../../../../../contracts/migration-target";
import type { Endpoint } from "../../connection/endpoint";
import { drizzleLedger } from "./drizzle";
import type { Ledger } from "./ledger";
import { prismaLedger } from "./prisma";
import { prismaNextLedger } from "./prisma-next";
import { studioLedger } from "./studio";

export function ledgerFor(spec: LedgerSpec, endpoint: Endpoint): Ledger {
  if (spec.kind === "drizzle") return drizzleLedger(spec);
  if (spec.kind === "prisma") return prismaLedger(endpoint.schema ?? "public");
  return spec.kind === "prisma-next" ? prismaNextLedger : studioLedger("migrations");
}
