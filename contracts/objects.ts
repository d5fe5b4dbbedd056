/** What a schema holds besides tables and views. */
export const OBJECT_KINDS = [
  "function",
  "procedure",
  "aggregate",
  "enum",
  "domain",
  "sequence",
  "extension",
] as const;

export type ObjectKind = (typeof OBJECT_KINDS)[number];

export interface ObjectName {
  kind: ObjectKind;
  schema: string;
  name: string;
  /** The types that a routine takes, where the engine lets several routines share a name. */
  arguments?: string | undefined;
}

export interface ObjectSummary extends ObjectName {
  /** The extension that installed it. */
  extension?: string | undefined;
}

export interface ObjectDefinition extends ObjectSummary {
  /** The SQL that creates it. Null where the login may not see that. */
  definition: string | null;
  comment: string | null;
  /** Each is a label and its text. */
  facts: [string, string][];
  /** An enum's, in their order. */
  values?: string[];
  /** The last number that a sequence gave out, if it has and the reader may know. */
  lastValue?: string;
}

export interface ObjectCatalog {
  list(signal?: AbortSignal): Promise<ObjectSummary[]>;
  /** Undefined if there is none. Without `arguments`, only a routine that is not overloaded, or takes none, is found. */
  read(name: ObjectName, signal?: AbortSignal): Promise<ObjectDefinition | undefined>;
}
