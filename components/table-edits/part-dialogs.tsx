import { type ReactNode, useState } from "react";
import type { TableStructure } from "@/contracts/structure";
import { KEY_RULES, type TableEdit } from "@/contracts/table-edits";
import { useText } from "../collections/fields";
import { useDatabase } from "../shell/studio-context";
import { useSchemaMap } from "../tables/use-schema-map";
import { Checkbox, SelectField, TextField } from "../ui/fields";
import { EditForm, useTypeList } from "./edit-form";

type Column = TableStructure["columns"][number];
type KeyRule = (typeof KEY_RULES)[number];

export interface PartProps {
  table: TableStructure;
  onClose(): void;
}

function alterationOf(before: Column, after: Omit<Column, "comment">): TableEdit | undefined {
  const changes = {
    ...(after.name !== before.name && { to: after.name }),
    ...(after.type !== before.type && { type: after.type }),
    ...(after.nullable !== before.nullable && { nullable: after.nullable }),
    ...(after.default !== before.default && { default: after.default }),
  };
  if (Object.keys(changes).length === 0) return undefined;
  return { kind: "alter-column", name: before.name, ...changes };
}

export function ColumnDialog({ column, ...props }: PartProps & { column?: Column }): ReactNode {
  const name = useText(column?.name);
  const type = useText(column?.type);
  const value = useText(column?.default ?? "");
  const [nullable, setNullable] = useState(column?.nullable ?? true);
  const { list, options } = useTypeList();
  const typed = { name: name.value, type: type.value, nullable, default: value.value || null };
  const addition: TableEdit = { kind: "add-column", column: typed };
  const edit = column ? alterationOf(column, typed) : addition;
  const hasType = typed.type !== "" || typed.type === column?.type;
  return (
    <EditForm
      {...props}
      title={column ? `Change ${column.name}` : `New column in ${props.table.table}`}
      edit={edit ?? addition}
      isComplete={edit !== undefined && typed.name !== "" && hasType}
    >
      <div className="grid grid-cols-2 gap-3">
        <TextField label="Name" {...name} />
        <TextField label="Type" list={list} className="font-mono" {...type} />
      </div>
      {options}
      <TextField
        label="Default"
        hint="A SQL expression, such as 0, 'draft' or CURRENT_TIMESTAMP. Text needs its quotes."
        placeholder="None"
        className="font-mono"
        {...value}
      />
      <Checkbox checked={!nullable} onChange={({ target }) => setNullable(!target.checked)}>
        Not null
      </Checkbox>
    </EditForm>
  );
}

interface PickerProps {
  label: string;
  columns: { name: string }[];
  chosen: string[];
  onChange(chosen: string[]): void;
}

/** The order in which they are ticked is their order in the key. */
function ColumnPicker({ label, columns, chosen, onChange }: PickerProps): ReactNode {
  const toggle = (name: string): void =>
    onChange(chosen.includes(name) ? chosen.filter((one) => one !== name) : [...chosen, name]);
  return (
    <fieldset className="min-w-0">
      <legend className="mb-1.5 font-medium">{label}</legend>
      <div className="flex h-40 flex-col gap-1 overflow-y-auto rounded-md border border-line-strong p-2">
        {columns.map(({ name }) => (
          <Checkbox key={name} checked={chosen.includes(name)} onChange={() => toggle(name)}>
            <span className="flex-1 truncate">{name}</span>
            {chosen.length > 1 && chosen.includes(name) && (
              <span className="text-faint tabular-nums">{chosen.indexOf(name) + 1}</span>
            )}
          </Checkbox>
        ))}
      </div>
    </fieldset>
  );
}

export function IndexDialog(props: PartProps): ReactNode {
  const name = useText();
  const [columns, setColumns] = useState<string[]>([]);
  const [unique, setUnique] = useState(false);
  return (
    <EditForm
      {...props}
      title={`New index on ${props.table.table}`}
      edit={{ kind: "add-index", name: name.value || undefined, columns, unique }}
      isComplete={columns.length > 0}
    >
      <ColumnPicker
        label="Columns, in the order that you tick them"
        columns={props.table.columns}
        chosen={columns}
        onChange={setColumns}
      />
      <TextField label="Name" placeholder="Made from the columns" {...name} />
      <Checkbox checked={unique} onChange={({ target }) => setUnique(target.checked)}>
        Unique
      </Checkbox>
    </EditForm>
  );
}

export function ForeignKeyDialog(props: PartProps): ReactNode {
  const { data } = useSchemaMap(useDatabase().name);
  const parents = (data?.tables ?? []).filter(({ kind }) =>
    ["table", "partitioned"].includes(kind),
  );
  const name = useText();
  const onDelete = useText("no action");
  const onUpdate = useText("no action");
  const [place, setPlace] = useState(-1);
  const [columns, setColumns] = useState<string[]>([]);
  const [referred, setReferred] = useState<string[]>([]);
  const parent = parents[place];
  function choose(index: number): void {
    setPlace(index);
    setReferred(parents[index]?.columns.filter(({ isKey }) => isKey).map((key) => key.name) ?? []);
  }
  const rules = KEY_RULES.map((rule) => <option key={rule}>{rule}</option>);
  return (
    <EditForm
      {...props}
      title={`New foreign key of ${props.table.table}`}
      edit={{
        kind: "add-foreign-key",
        name: name.value || undefined,
        columns,
        references: { schema: parent?.schema, table: parent?.table ?? "", columns: referred },
        onDelete: onDelete.value as KeyRule,
        onUpdate: onUpdate.value as KeyRule,
      }}
      isComplete={columns.length > 0 && columns.length === referred.length}
    >
      <SelectField label="Refers to" value={place} onChange={({ target }) => choose(+target.value)}>
        <option value={-1}>Choose a table</option>
        {parents.map(({ schema, table }, index) => (
          <option key={JSON.stringify([schema, table])} value={index}>
            {schema === props.table.schema ? table : `${schema}.${table}`}
          </option>
        ))}
      </SelectField>
      <div className="grid grid-cols-2 gap-3">
        <ColumnPicker
          label="Columns here"
          columns={props.table.columns}
          chosen={columns}
          onChange={setColumns}
        />
        <ColumnPicker
          label="Columns there"
          columns={parent?.columns ?? []}
          chosen={referred}
          onChange={setReferred}
        />
        <SelectField label="On delete" {...onDelete}>
          {rules}
        </SelectField>
        <SelectField label="On update" {...onUpdate}>
          {rules}
        </SelectField>
      </div>
      <TextField label="Name" placeholder="Made from the columns" {...name} />
    </EditForm>
  );
}

interface RenameProps extends PartProps {
  name: string;
  editFor(to: string): TableEdit;
  onRun?(): void;
}

export function RenameDialog({ name, editFor, ...props }: RenameProps): ReactNode {
  const to = useText(name);
  return (
    <EditForm
      {...props}
      title={`Rename ${name}`}
      edit={editFor(to.value)}
      isComplete={to.value !== "" && to.value !== name}
    >
      <TextField label="New name" {...to} />
    </EditForm>
  );
}
