import type { ReactNode } from "react";
import type { ImportOptionsInput } from "@/contracts/import-options";
import type { OnConflict } from "@/contracts/transfer";
import type { ImportPreview } from "@/contracts/transfer-jobs";
import { useDatabase } from "../shell/studio-context";
import { Checkbox, SelectField, TextField } from "../ui/fields";
import { CONFLICTS, LABELS } from "./option-words";

interface Props {
  options: ImportOptionsInput;
  preview: ImportPreview | undefined;
  onChange(change: ImportOptionsInput): void;
}

const CHOICES = {
  dateOrder: { dmy: "Day first", mdy: "Month first", ymd: "Year first" },
  century: { "2000s": "From 2000 on", "1900s": "Before 2000", past: "Not in the future" },
  decimal: { point: "Point: 1,234.5", comma: "Comma: 1.234,5" },
  delimiter: { ",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar" },
};

/** The options that are typed, each with its placeholder. */
const TEXTS = {
  encoding: "Detect",
  null: "An empty field",
  timeZone: "",
  sheet: "",
  fromTable: "The one of the same name",
};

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
          data-option="onConflict"
          className="w-60"
          value={options.onConflict ?? "fail"}
          onChange={(event) => onChange({ onConflict: event.target.value as OnConflict })}
        >
          {optionsOf(CONFLICTS)}
        </SelectField>
        {options.onConflict === "update" && keys.length > 0 && (
          <SelectField
            label={LABELS.key}
            data-option="key"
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
        <div className="mt-2 grid grid-cols-4 gap-3">
          {(Object.keys(CHOICES) as (keyof typeof CHOICES)[]).map((name) => (
            <SelectField
              key={name}
              label={LABELS[name]}
              data-option={name}
              value={options[name] ?? ""}
              onChange={({ target }) => onChange({ [name]: target.value || undefined })}
            >
              {optionsOf({ "": name === "century" ? "Ask" : "Detect", ...CHOICES[name] })}
            </SelectField>
          ))}
          {texts.map((name) => (
            <TextField
              key={name}
              label={LABELS[name]}
              data-option={name}
              className="h-7!"
              placeholder={found[name] ?? TEXTS[name]}
              value={options[name] ?? ""}
              onChange={({ target }) => onChange({ [name]: target.value || undefined })}
            />
          ))}
          <Checkbox
            className="col-start-1"
            data-option="header"
            checked={options.header !== false}
            onChange={({ target }) => onChange({ header: target.checked })}
          >
            {LABELS.header}
          </Checkbox>
          <Checkbox
            className="col-span-2"
            data-option="raw"
            checked={options.raw === true}
            onChange={({ target }) => onChange({ raw: target.checked })}
          >
            {LABELS.raw}
          </Checkbox>
        </div>
      </details>
    </>
  );
}
