import { getNodeValue, type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { blankOutsideStrings } from "./outside-strings.js";
import { configError, MAX_SHOWN, quote } from "./problems.js";

// No message quotes the text: the mistake may be in the password.
const SYNTAX_ERRORS: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  InvalidSymbol: 'this is not JSON. Keys and text go in straight double quotes ("), and comments begin with //',
  InvalidNumberFormat: "this is not a valid number",
  PropertyNameExpected: "a key in double quotes is expected",
  ValueExpected: "a value is expected",
  ColonExpected: "a colon is expected",
  CommaExpected: "a comma is missing before this",
  CloseBraceExpected: "a closing } is missing",
  CloseBracketExpected: "a closing ] is missing",
  EndOfFileExpected: "there is more after the configuration's end. Look for a } too many",
  UnexpectedEndOfComment: "this comment has no closing */",
  UnexpectedEndOfString: "this text has no closing quote",
  UnexpectedEndOfNumber: "this number is incomplete",
  InvalidUnicode: "\\u needs four hexadecimal digits. Write a backslash as \\\\",
  InvalidEscapeCharacter: "this text has a lone backslash. Write it as \\\\",
  InvalidCharacter: "this text has a tab or another control character in it",
};

/** Text that is no JSON, and that the general advice to use quotes would not mend. */
function explainSymbol(rest: string): string | undefined {
  if (rest.startsWith("```"))
    return "this ``` line was copied along with the configuration. Remove it, and its partner";
  if (/^[+-]?(NaN|Infinity)\b/.test(rest)) return "JSON has no such number. Give a whole number, or leave the key out";
  return undefined;
}

function locate(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
}

/** The keys that repeat an earlier one, in the root and its sections. Nothing deeper can be valid. */
function repeatedKeys(object: Node, prefix = ""): { key: string; offset: number }[] {
  if (object.type !== "object") return [];
  const seen = new Set<string>();
  return (object.children ?? []).flatMap(({ children: [name, value] = [], offset }) => {
    const key = prefix + String(name.value);
    if (seen.has(key)) return { key, offset };
    seen.add(key);
    return prefix ? [] : repeatedKeys(value, `${key}.`);
  });
}

function parse(text: string, sourceName: string): { value: unknown; problems: string[] } {
  const errors: ParseError[] = [];
  const root = parseTree(blankOutsideStrings(text), errors, { allowTrailingComma: true, allowEmptyContent: true });
  // Later syntax errors mostly follow from the first.
  if (errors.length > 0) {
    const [{ error, offset }] = errors;
    const cause = explainSymbol(text.slice(offset)) ?? SYNTAX_ERRORS[printParseErrorCode(error)] ?? "this is not JSON";
    throw configError(sourceName, [`${locate(text, offset)}: ${cause}.`]);
  }
  if (!root) throw configError(sourceName, ["it is empty. For the defaults, write {}."]);
  const problems = repeatedKeys(root)
    .slice(0, MAX_SHOWN)
    .map(({ key, offset }) => `${locate(text, offset)}: ${quote(key)} appears twice. Keep one.`);
  return { value: getNodeValue(root), problems };
}

/** Parses JSON with comments and trailing commas. `problems` are those that leave the rest worth checking. */
export function parseJson(text: string, sourceName: string): { value: unknown; problems: string[] } {
  try {
    return parse(text, sourceName);
  } catch (error) {
    // The parser recurses.
    if (error instanceof RangeError) throw configError(sourceName, ["it is nested too deeply to be a configuration."]);
    throw error;
  }
}

/** What the parser makes of a text whatever its mistakes: all above the first, and usually the rest. */
export function salvageJson(text: string): unknown {
  try {
    const root = parseTree(blankOutsideStrings(text), [], { allowTrailingComma: true });
    return root && getNodeValue(root);
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
