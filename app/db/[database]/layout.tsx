import { notFound } from "next/navigation";
import type { ReactNode } from "react";
import { currentCaller } from "@/app/caller";
import { listDatabases } from "@/server/operations/databases";

interface Props {
  children: ReactNode;
  params: Promise<{ database: string }>;
}

export default async function DatabaseLayout({ children, params }: Props): Promise<ReactNode> {
  const { database } = await params;
  const { databases } = await listDatabases(await currentCaller(), {});
  return databases.some(({ name }) => name === database) ? children : notFound();
}
