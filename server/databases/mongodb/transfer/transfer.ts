import type { Transfer } from "../../transfer-types";
import type { MongoConnections } from "../pools";
export const createTransfer = (_pools: MongoConnections): Transfer => ({}) as Transfer;
