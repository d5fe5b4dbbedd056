import type { Console } from "../../console-types";
import type { MongoConnections } from "../pools";
export const createConsole = (_pools: MongoConnections): Console => ({}) as Console;
