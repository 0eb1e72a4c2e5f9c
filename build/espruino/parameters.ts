// Each parameter that a function declares takes a block of RAM for good, and a variable only while the function runs.
import { type Heat, weightOf } from "./hot.js";
import { nameOf, openScript, topLevelFunctions } from "./source.js";

/** In characters. A shorter function runs in the time that `arguments` takes to fetch, which one block is not worth. */
const SHORT_BODY = 200;

/** Has cold functions take their parameters from `arguments`. */
export function undeclareParameters(code: string, heat: Heat): string {
  const script = openScript(code);
  for (const node of topLevelFunctions(script)) {
    const { params, body } = node;
    if (weightOf(script, heat, node) || params.length < (body.end - body.start < SHORT_BODY ? 2 : 1)) continue;
    const variables = params.map((parameter, i) => `${nameOf(parameter)}=arguments[${i}]`);
    script.editor.remove(params[0].start, params.at(-1)!.end).appendLeft(body.start + 1, `var ${variables};`);
  }
  return script.editor.toString();
}
