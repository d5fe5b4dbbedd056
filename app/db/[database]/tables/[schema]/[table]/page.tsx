import type { Metadata } from "next";
import { decodeSegment } from "@/lib/paths";

interface Props {
  params: Promise<{ database: string; table: string }>;
}

export async function generateMetadata({ params }: Props): Promise<Metadata> {
  const { database, table } = await params;
  return { title: `${decodeSegment(table)} · ${database}` };
}

/** The layout shows the table that the address names, so that a switch needs no new page. */
export default function TablePage(): null {
  return null;
}
