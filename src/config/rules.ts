// What one key may hold. Each rule takes a value as people write it and gives it in its one canonical form.

export interface Rule<T> {
  /** Completes "must be …". */
  readonly allowed: string;
  /** The same for the reference's tables, where that can be shorter. */
  readonly brief?: string;
  /** Its usual spellings, as a JSON schema. */
  readonly json: object;
  /** Undefined for a value that is not allowed. */
  read(value: unknown): T | undefined;
}

/** A scalar as lower-case text, so that 17 and " 17", or true and "TRUE", are read alike. */
export function spelling(value: unknown): string {
  return typeof value === "object" ? "" : String(value).trim().toLowerCase();
}

export function whole(min: number, max: number, noun = "a whole number"): Rule<number> {
  return {
    allowed: `${noun} from ${min} to ${max}`,
    brief: `${min} to ${max}`,
    json: { type: "integer", minimum: min, maximum: max },
    read(value) {
      const number = /^\d+$/.test(spelling(value)) ? Number(value) : NaN;
      return number >= min && number <= max ? number : undefined;
    },
  };
}

export const milliseconds = (min: number, max: number): Rule<number> =>
  whole(min, max, "a whole number of milliseconds");

export function oneOf<const T extends string | number | boolean>(...choices: T[]): Rule<T> {
  const names = choices.map((choice) => JSON.stringify(choice));
  return {
    allowed: `${names.slice(0, -1).join(", ")} or ${names.at(-1)}`,
    json: { enum: choices },
    read: (value) => choices.find((choice) => String(choice) === spelling(value)),
  };
}

/** `synonyms` are other ways to write null. */
export function orNull<T>(rule: Rule<T>, meaning: string, synonyms: readonly (string | false)[] = []): Rule<T | null> {
  const isNull = (value: unknown): boolean => value === null || synonyms.map(String).includes(spelling(value));
  return {
    allowed: `${rule.allowed}, or null for ${meaning}`,
    brief: `${rule.brief ?? rule.allowed}, or null${meaning === "none" ? "" : ` for ${meaning}`}`,
    json: { anyOf: [rule.json, { enum: [null, ...synonyms] }] },
    read: (value) => (isNull(value) ? null : rule.read(value)),
  };
}

export function setOf<T>(rule: Rule<T>): Rule<readonly T[]> {
  return {
    allowed: `a list in which each entry is ${rule.allowed}`,
    brief: `a list, each ${rule.brief ?? rule.allowed}`,
    json: { type: "array", items: rule.json },
    read(value) {
      if (!Array.isArray(value)) return undefined;
      const entries = value.map((entry) => rule.read(entry));
      return entries.every((entry) => entry !== undefined) ? [...new Set(entries)] : undefined;
    },
  };
}

/** A name, without the spaces around it. */
export function matching(pattern: RegExp, allowed: string, brief?: string): Rule<string> {
  return {
    allowed,
    brief,
    json: { type: "string", minLength: 1 },
    read: (value) => (typeof value === "string" && pattern.test(value.trim()) ? value.trim() : undefined),
  };
}

/** Text that must reach the Wi-Fi driver byte for byte, as a C string in UTF-8. Empty text is none. */
export function exactText(maxBytes: number): Rule<string | null> {
  return {
    allowed: `text in double quotes, of at most ${maxBytes} bytes in UTF-8 and without \\u0000`,
    brief: `up to ${maxBytes} bytes of UTF-8`,
    json: { type: ["string", "null"], maxLength: maxBytes },
    read(value) {
      if (value === null || value === "") return null;
      if (typeof value !== "string" || /[\0\p{Surrogate}]/u.test(value)) return undefined;
      return Buffer.byteLength(value) <= maxBytes ? value : undefined;
    },
  };
}

export function entries(max: number, example: string): Rule<readonly unknown[]> {
  return {
    allowed: `a list of at most ${max} entries, as in ${example}`,
    brief: `up to ${max} entries`,
    json: { type: "array", maxItems: max, items: { type: "string" } },
    read: (value) => (Array.isArray(value) && value.length <= max ? [...value] : undefined),
  };
}
