import type { ReactNode } from "react";
import type { ImportOptionsInput } from "@/contracts/import-options";
import type { OnConflict } from "@/contracts/transfer";
import type { ImportPreview } from "@/contracts/transfer-jobs";
import { useDatabase } from "../shell/studio-context";
import { Checkbox, SelectField, TextField } from "../ui/fields";

interface Props {
  options: ImportOptionsInput;
  preview: ImportPreview | undefined;
  onChange(change: ImportOptionsInput): void;
}

const CONFLICTS: Record<OnConflict, string> = {
  fail: "Stop, and import nothing",
  skip: "Skip it",
  update: "Update it from the file",
};

const SPELLINGS = {
  dateOrder: {
    label: "Dates",
    values: { dmy: "Day first", mdy: "Month first", ymd: "Year first" },
  },
  decimal: { label: "Decimal sign", values: { point: "Point: 1,234.5", comma: "Comma: 1.234,5" } },
  delimiter: {
    label: "Separator",
    values: { ",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar" },
  },
};

const TEXTS = {
  encoding: ["Encoding", "Detect"],
  null: ["Text for NULL", "An empty field"],
  timeZone: ["Time zone", ""],
  sheet: ["Sheet", ""],
  fromTable: ["Table in the file", "The one of the same name"],
} as const;

const optionsOf = (values: Record<string, string>): ReactNode =>
  Object.entries(values).map(([value, label]) => (
    <option key={value} value={value}>
      {label}
    </option>
  ));

export function ImportOptions({ options, preview, onChange }: Props): ReactNode {
  const { documents, nouns } = useDatabase().capabilities;
  const keys = preview?.target.keys ?? [];
  const found: Partial<Record<keyof typeof TEXTS, string | undefined>> = {
    timeZone: preview?.target.timeZone,
    sheet: preview?.sheet,
    null: documents ? "None" : undefined,
  };
  const isWorkbook = preview?.format === "xlsx";
  const applies = {
    encoding: !isWorkbook,
    null: true,
    timeZone: true,
    sheet: isWorkbook,
    fromTable: preview?.format === "sql",
  };
  const texts = (Object.keys(TEXTS) as (keyof typeof TEXTS)[]).filter((name) => applies[name]);
  return (
    <>
      <div className="flex gap-3">
        <SelectField
          label={`When a ${nouns.row} exists already`}
          className="w-60"
          value={options.onConflict ?? "fail"}
          onChange={(event) => onChange({ onConflict: event.target.value as OnConflict })}
        >
          {optionsOf(CONFLICTS)}
        </SelectField>
        {options.onConflict === "update" && keys.length > 1 && (
          <SelectField
            label="Match rows by"
            className="w-60"
            value={options.key ? JSON.stringify(options.key) : ""}
            onChange={({ target }) =>
              onChange({ key: target.value ? (JSON.parse(target.value) as string[]) : undefined })
            }
          >
            {optionsOf({
              "": "The first key that the file has",
              ...Object.fromEntries(keys.map((key) => [JSON.stringify(key), key.join(", ")])),
            })}
          </SelectField>
        )}
      </div>
      <details>
        <summary className="w-fit rounded text-muted">How the file is read</summary>
        <div className="mt-2 grid grid-cols-3 gap-3">
          {(Object.keys(SPELLINGS) as (keyof typeof SPELLINGS)[]).map((name) => (
            <SelectField
              key={name}
              label={SPELLINGS[name].label}
              value={options[name] ?? ""}
              onChange={({ target }) => onChange({ [name]: target.value || undefined })}
            >
              {optionsOf({ "": "Detect", ...SPELLINGS[name].values })}
            </SelectField>
          ))}
          {texts.map((name) => (
            <TextField
              key={name}
              label={TEXTS[name][0]}
              placeholder={found[name] ?? TEXTS[name][1]}
              value={options[name] ?? ""}
              onChange={({ target }) => onChange({ [name]: target.value || undefined })}
            />
          ))}
          <Checkbox
            checked={options.header !== false}
            onChange={({ target }) => onChange({ header: target.checked })}
          >
            The file has a header
          </Checkbox>
          <Checkbox
            className="col-span-2"
            checked={options.raw === true}
            onChange={({ target }) => onChange({ raw: target.checked })}
          >
            Keep an apostrophe that stands before a formula
          </Checkbox>
        </div>
      </details>
    </>
  );
}
