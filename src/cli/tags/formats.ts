// The tag list for people and for spreadsheets.
import { columns } from "../controller/table.js";
import { type Access, inAscii, meaningsOf, type Place, type Tag } from "./tags.js";

const LINE_LENGTH = 110;
/** Modbus application protocol, section 6.3. */
const MAX_READ_REGISTERS = 125;

const twoDigits = (code: number): string => String(code).padStart(2, "0");

function section(tags: readonly Tag[], access: Access): string[] {
  const listed = tags.filter((tag) => tag.access === access);
  if (listed.length === 0) return [];
  const block = (places: Place[]): string =>
    `${places.length * places[0].registers} registers from ${places[0].address}, function ${places[0].functions.map(twoDigits).join(", ")}`;
  const cells = ({ address, number, type }: Place): string[] => [String(address), String(number), type];
  const rows = listed.map(({ name, controller, bits32, bits16, scale, unit, description }) => [
    name,
    String(controller),
    ...cells(bits32),
    ...cells(bits16),
    String(scale),
    unit,
    description,
  ]);
  const heads = ["32 bits", "From 1", "Type", "16 bits", "From 1", "Type"];
  return [
    "",
    `To ${access} in 32 bits: ${block(listed.map(({ bits32 }) => bits32))}. In 16: ${block(listed.map(({ bits16 }) => bits16))}.`,
    ...(2 * listed.length > MAX_READ_REGISTERS ? [`One request takes at most ${MAX_READ_REGISTERS} registers.`] : []),
    ...columns([["Name", "Controller", ...heads, "Scale", "Unit", "Meaning"], ...rows]),
  ];
}

/** Once for each kind, however many motors have it. */
function legend(tags: readonly Tag[]): string[] {
  const kinds = new Map(tags.map((tag) => [tag.name.replace(/^\d+\/|:\d+$/g, ""), meaningsOf(tag)]));
  const wrapped = new RegExp(`\\S.{0,${LINE_LENGTH}}(;|$)`, "g");
  return [...kinds].flatMap(([name, meanings]) =>
    meanings ? ["", `${name}:`, ...meanings.match(wrapped)!.map((line) => `  ${line}`)] : [],
  );
}

export function asText(tags: readonly Tag[]): string {
  const lines = [
    `Unit id ${tags[0].unitId}. Addresses count from 0, and "From 1" is for tools that write 40001. Functions are decimal.`,
    "In 32 bits the high word comes first. In 16 bits a larger value saturates. A value is its raw number times the scale.",
    ...section(tags, "read"),
    ...section(tags, "write"),
    ...legend(tags),
  ];
  return `${lines.join("\n")}\n`;
}

/** No text cell can be taken for a number, a date or a formula, as "03 04" or "1/256" would be. */
function recordOf(tag: Tag): Record<string, string | number> {
  const place = (width: number, { address, number, functions, type }: Place): object => ({
    [`address${width}`]: address,
    [`number${width}`]: number,
    [`functions${width}`]: functions.map((code) => `FC${twoDigits(code)}`).join(" "),
    [`type${width}`]: type,
  });
  const { name, access, unitId, controller, scale, unit, description } = tag;
  return {
    name,
    tag: tag.tag,
    access,
    unitId,
    controller,
    ...place(32, tag.bits32),
    ...place(16, tag.bits16),
    scale,
    // A spreadsheet with decimal commas misreads 0.001, and cannot misread 1000.
    divisor: Math.round(1 / scale),
    unit,
    description,
    meanings: meaningsOf(tag),
  };
}

/** RFC 4180. Some spreadsheets split at semicolons too, unless they are in quotes. */
export function asCsv(tags: readonly Tag[]): string {
  const records = tags.map(recordOf);
  const cell = (value: string | number): string =>
    /[",;]/.test(String(value)) ? `"${String(value).replaceAll('"', '""')}"` : String(value);
  const rows = [Object.keys(records[0]), ...records.map(Object.values)];
  return inAscii(rows.map((row) => `${row.map(cell).join()}\r\n`).join(""));
}
