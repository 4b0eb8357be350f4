export type CsvValue = string | number | boolean | null;

const FORMULA = /^[=+\-@\t\r]/;

/** Text that a spreadsheet would run gets a leading apostrophe. Numbers are untouched. */
export function csvCell(value: CsvValue): string {
  if (typeof value !== 'string') return value === null ? '' : String(value);
  const text = FORMULA.test(value) ? `'${value}` : value;
  // Semicolons and tabs are quoted too, since a spreadsheet may split on them and so start a cell.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One record with its line end. A lone missing value is quoted, as readers pass over blank lines. */
export function csvLine(values: readonly CsvValue[]): string {
  return `${values.map(csvCell).join(',') || '""'}\n`;
}
