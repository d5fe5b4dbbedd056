// Throwaway databases belong to the account that runs the command, and have no route.

export { dropScratchDatabase, type Lease, leaseDatabase } from "../scratch/client";
export { followScratchDatabases, scratchDatabasesOf } from "../scratch/follow";
export { orderOf } from "../scratch/order";
