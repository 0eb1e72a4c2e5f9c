// The tag list as IEC 61131-3 declarations.
import { CAUSE_NAMES } from "../../roboteq/motor-states.js";
import { type Access, inAscii, type Tag, type Width } from "./tags.js";

const WIDTHS = [32, 16] as const;
const INDENT = "    ";

const comment = (text: string): string => `(* ${text} *)`;
const identifier = (text: string): string =>
  text
    .toUpperCase()
    .match(/[A-Z\d]+/g)!
    .join("_");

function structure(tags: readonly Tag[], access: Access, width: Width): string[] {
  const members = tags.map((entry) => {
    const { tag, name, scale, unit, description } = entry;
    const { type, address, number } = entry[`bits${width}`];
    const step = `${scale === 1 ? "" : scale} ${unit}`.trim();
    return `${INDENT}${tag} : ${type}; ${comment(`${address} (${number}) ${name}: ${description}${step && `, in ${step}`}`)}`;
  });
  const name = `Roboteq${access === "read" ? "Read" : "Write"}${width}`;
  return ["", `TYPE ${name} :`, "STRUCT", ...members, "END_STRUCT;", "END_TYPE"];
}

function blockConstants(tags: readonly Tag[], access: Access, width: Width): string[] {
  const { address, registers, functions } = tags[0][`bits${width}`];
  const name = `ROBOTEQ_${access.toUpperCase()}${width}`;
  return [
    `${name}_ADDRESS : UINT := ${address}; ${comment(`function ${functions.join(", ")}`)}`,
    `${name}_REGISTERS : UINT := ${registers * tags.length};`,
  ];
}

function meaningConstants({ name, bits = {}, states = {} }: Tag): string[] {
  const kind = name.replace(/^\d+\/|:\d+$/g, "");
  return [
    ...Object.entries(bits).map(([bit, text]) => {
      const mask = (2 ** Number(bit)).toString(16).toUpperCase();
      return `ROBOTEQ_${kind}_${identifier(text)} : DWORD := 16#${mask}; ${comment(`bit ${bit}`)}`;
    }),
    // An INT compares with both widths.
    ...Object.entries(states).map(([value, text]) =>
      kind === "CAUSE"
        ? `ROBOTEQ_CAUSE_${identifier(CAUSE_NAMES[Number(value)])} : INT := ${value}; ${comment(text)}`
        : `ROBOTEQ_${kind}_${identifier(text)} : INT := ${value};`,
    ),
  ];
}

export function asStructuredText(tags: readonly Tag[]): string {
  const lists = (["read", "write"] as const)
    .map((access) => [tags.filter((tag) => tag.access === access), access] as const)
    .filter(([listed]) => listed.length > 0);
  const each = (lines: typeof structure): string[] =>
    lists.flatMap(([listed, access]) => WIDTHS.flatMap((width) => lines(listed, access, width)));
  const constants = [
    `ROBOTEQ_UNIT_ID : USINT := ${tags[0].unitId};`,
    ...each(blockConstants),
    ...new Set(tags.flatMap(meaningConstants)),
  ];
  const lines = [
    comment("roboteq-bridge's table. Addresses count from 0, with the number from 40001 in brackets."),
    comment("A 32-bit value has its high word first: a little-endian PLC must swap the words of each."),
    ...each(structure),
    "",
    "VAR_GLOBAL CONSTANT",
    ...constants.map((line) => INDENT + line),
    "END_VAR",
  ];
  return inAscii(`${lines.join("\n")}\n`);
}
