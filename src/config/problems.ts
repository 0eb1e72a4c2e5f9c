import { ExitCode, UserError } from "../user-error.js";

export const MAX_SHOWN = 50;
const MAX_QUOTED_CHARACTERS = 40;

/** Users' text for a message: short, on one line, and with nothing that a terminal would act on or hide. */
export function quote(text: string): string {
  const cut = text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}…` : text;
  return JSON.stringify(cut).replace(/(?! )[\p{C}\p{Z}]/gu, (hidden) => `\\u{${hidden.codePointAt(0)?.toString(16)}}`);
}

export type Problem = readonly [file: string, text: string];

/** One line for each problem, each naming its file. */
export function errorOf(problems: readonly Problem[]): UserError {
  const shown = problems.slice(0, MAX_SHOWN);
  const rest = problems.slice(MAX_SHOWN);
  if (rest.length > 0) shown.push([rest[0][0], `and ${rest.length} more problems.`]);
  return new UserError(shown.map(([file, text]) => `${file}: ${text}`).join("\n"), ExitCode.Usage);
}

export function configError(sourceName: string, problems: readonly string[]): UserError {
  return errorOf(problems.map((text) => [sourceName, text]));
}
