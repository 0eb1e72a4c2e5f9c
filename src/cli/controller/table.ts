/** Lines with their cells in columns. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column].length));
  const widths = rows[0]?.map((_, column) => widthOf(column));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]))
      .join("  ")
      .trimEnd(),
  );
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2));
}
