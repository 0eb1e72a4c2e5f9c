// The questions that `init` asks on a terminal: only those that no flag has answered. Each answer is checked at once.
import * as prompts from "@clack/prompts";
import { defaultConfig } from "../../config/config.js";
import { PASSWORD_VARIABLE } from "../../config/load.js";
import { PIN } from "../../config/values.js";
import { UserError } from "../../user-error.js";
import { CHIPS } from "../fit/chips.js";
import type { ModeName } from "./first-table.js";
import { type Answers, type ChipName, hasOuterSpace, render } from "./init.js";

type TextKey = "ssid" | "password" | "tx" | "rx" | "de" | "unit" | "channels" | "maxSpeed";

async function answer<T>(prompt: Promise<T>): Promise<Exclude<T, symbol>> {
  const value = await prompt;
  if (prompts.isCancel(value)) throw new UserError("Cancelled. Nothing was written.");
  return value as Exclude<T, symbol>;
}

const confirm = (message: string): Promise<boolean> => answer(prompts.confirm({ message, initialValue: false }));
const pinName = (gpio: number | null): string | undefined => (gpio === null ? undefined : `D${gpio}`);

/** Throws what is wrong so far. A pin that is still to be asked for stands aside, so that it clashes with none. */
function checkSoFar(answers: Answers): void {
  const { pins, taken, inputOnly } = CHIPS[answers.chip!];
  const given = [answers.tx, answers.rx, answers.de].map(PIN.read);
  const unusable: (number | undefined)[] = [...given, ...inputOnly, ...taken.flatMap(([, group]) => group)];
  const [tx, rx] = pins.filter((pin) => !unusable.includes(pin)).map(pinName);
  render({ tx, rx, ...answers });
}

function validator(answers: Answers, key: TextKey, defaultValue?: string): (typed?: string) => string | undefined {
  return (typed) => {
    try {
      checkSoFar({ ...answers, [key]: typed || defaultValue });
      return undefined;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return error.message.replace(/^init: /gm, "");
    }
  };
}

async function ask(answers: Answers, key: TextKey, message: string, defaultValue?: string): Promise<Answers> {
  if (answers[key] !== undefined) return answers;
  const validate = validator(answers, key, defaultValue);
  const question = { message, placeholder: defaultValue, defaultValue, validate };
  const typed = await answer(key === "password" ? prompts.password(question) : prompts.text(question));
  if (!typed) return answers;
  // Wi-Fi takes these two byte for byte, and a phone's keyboard or a paste often adds a space.
  const isDoubtful = (key === "ssid" || key === "password") && hasOuterSpace(typed);
  const isKept = !isDoubtful || (await confirm("It begins or ends with a space. Is the space part of it?"));
  return { ...answers, [key]: isKept ? typed : typed.trim() };
}

function askChip(): Promise<ChipName> {
  const options = (Object.keys(CHIPS) as ChipName[]).map((value) => ({ value, label: CHIPS[value].name }));
  return answer(prompts.select({ message: "Board", options }));
}

function askMode(): Promise<ModeName> {
  const options: { value: ModeName; label: string; hint: string }[] = [
    { value: "position", label: "Position, or not sure", hint: "^MMOD 2 or 4 on any motor: 0 may be a destination" },
    { value: "speed", label: "Open loop, speed or torque", hint: "^MMOD 0, 1, 5 or 6 on every motor: 0 is rest" },
    { value: "count-position", label: "Count position", hint: "^MMOD 3: P moves it" },
  ];
  return answer(prompts.select({ message: "The controller's operating mode", options }));
}

export async function interview(flags: Answers): Promise<Answers> {
  const chip = flags.chip ?? (await askChip());
  const { suggested } = CHIPS[chip];
  const { bus, controller } = defaultConfig("board");
  let answers: Answers = { ...flags, chip };
  checkSoFar(answers);
  answers = await ask(answers, "ssid", "Wi-Fi network (2.4 GHz)");
  if (answers.ssid && !process.env[PASSWORD_VARIABLE]) {
    answers = await ask(
      answers,
      "password",
      `Wi-Fi password (empty for an open network, or to use ${PASSWORD_VARIABLE})`,
    );
  }
  answers = await ask(answers, "tx", "Pin to the module's DI", pinName(suggested.tx));
  answers = await ask(answers, "rx", "Pin from the module's RO", pinName(suggested.rx));
  if (!answers.de && (await confirm("Does the RS485 module have a DE pin to connect?"))) {
    answers = await ask(answers, "de", "Pin for DE and /RE", pinName(suggested.de));
  }
  answers = await ask(answers, "unit", "The controller's unit id (^MNOD)", String(bus.defaultUnit));
  answers = await ask(answers, "channels", "How many motors does it drive?", String(controller.channels));
  answers = { ...answers, mode: answers.mode ?? (await askMode()) };
  answers = await ask(answers, "maxSpeed", "The motors' top speed in rpm, as a limit for S (empty if unknown)");
  if (answers.mixed !== undefined || Number(answers.channels) === 1) return answers;
  return {
    ...answers,
    mixed: await confirm("Is it in mixed mode (^MXMD), with channel 1 as throttle and 2 as steering?"),
  };
}
