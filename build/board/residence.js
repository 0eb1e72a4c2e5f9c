// Where a function lives on the board.
//
// A function that exists costs about 7 blocks of RAM even while its text stays in flash, and the bundle has some 200.
// So only those tagged @hot exist, and they are kept in RAM as tokens, which is the fastest. Every other top-level
// function lies as text in the body of one that is never called, and is made from that text each time it is named.
import { full } from "acorn-walk";
import { openScript, taggedFunctions } from "./source.js";

const IN_RAM = '"ram";';
/** The shelf holds the text, and `fetch` makes a function of part of it. The minifier is told to avoid these names. */
export const SHELF_NAMES = { shelf: "$$", fetch: "$", from: "$a", length: "$b" };

const topLevelFunctions = ({ ast }) => ast.body.filter(({ type }) => type === "FunctionDeclaration");

/** The minifier would move one that is used once into the code that uses it, where it is neither hot nor shelved. */
function functionsUsedAsValues(script) {
  const callees = new Set();
  full(script.ast, (node) => node.type === "CallExpression" && callees.add(node.callee));
  const names = topLevelFunctions(script).map(({ id }) => id.name);
  return names.filter((name) => script.topLevel.set.get(name).references.some((use) => !callees.has(use.identifier)));
}

/** Gives the names of the top-level @hot functions. Cold ones that they call are marked so that they stay apart. */
export function findHotFunctions(code) {
  const script = openScript(code);
  const topLevel = new Set(topLevelFunctions(script));
  const hot = new Set([...taggedFunctions(script, "@hot"), ...taggedFunctions(script, "@inline")]);
  for (const node of hot) {
    if (!topLevel.has(node)) script.editor.appendLeft(node.body.start + 1, IN_RAM);
    full(node.body, (inner) => {
      const callee = inner.type === "CallExpression" && script.topLevel.set.get(inner.callee.name)?.defs[0].node;
      if (topLevel.has(callee) && !hot.has(callee)) script.editor.appendLeft(inner.start, "/*@__NOINLINE__*/");
    });
  }
  const hotNames = taggedFunctions(script, "@hot").flatMap((node) => (topLevel.has(node) ? node.id.name : []));
  return { code: script.editor.toString(), hotNames, valueNames: functionsUsedAsValues(script) };
}

export function pinInRam(code, hotNames) {
  const script = openScript(code);
  for (const { id, body } of topLevelFunctions(script)) {
    if (hotNames.includes(id.name)) script.editor.appendLeft(body.start + 1, IN_RAM);
  }
  return script.editor.toString();
}

const isPinned = ({ body }) => body.body?.[0]?.directive === "ram";

/** Espruino finds a global by walking a list in order of creation, so this declares those of hot code first. */
function declareHotNames(script, shelved) {
  const usesWhenHot = ({ references }) =>
    references.filter(({ from }) => from.variableScope.block.type !== "Program" && isPinned(from.variableScope.block))
      .length;
  const names = script.topLevel.variables
    .filter(
      (variable) =>
        !shelved.includes(variable.defs[0].node) && variable.defs[0].parent?.kind === "var" && usesWhenHot(variable),
    )
    .sort((a, b) => usesWhenHot(b) - usesWhenHot(a))
    .map(({ name }) => name);
  return `var ${names.join(",")};`;
}

function asExpression(text, { id, params, body }) {
  let needsThis = false;
  full(body, (node) => (needsThis ||= node.type === "ThisExpression" || node.name === "arguments"));
  const parameters = params.map(({ name }) => name).join(",");
  const block = text.slice(text.indexOf("{", id.name.length));
  return needsThis
    ? `(function(${parameters})${block})`
    : `${params.length === 1 ? parameters : `(${parameters})`}=>${block}`;
}

/** Takes the minified script, since the places on the shelf are counted in characters. */
export function shelveColdFunctions(code) {
  const { shelf, fetch, from, length } = SHELF_NAMES;
  let places = new Map();
  // A place's digits are part of the text that is measured, so this repeats until nothing moves.
  for (;;) {
    const script = openScript(code);
    const cold = topLevelFunctions(script).filter((node) => !isPinned(node));
    for (const { id } of cold) {
      for (const { identifier } of script.topLevel.set.get(id.name).references) {
        script.editor.overwrite(identifier.start, identifier.end, `${fetch}(${places.get(id.name) ?? "0,0"})`);
      }
    }
    const measured = new Map();
    let text = "";
    for (const node of cold) {
      const expression = asExpression(script.editor.slice(node.start, node.end), node);
      measured.set(node.id.name, `${text.length},${expression.length}`);
      text += `${expression};`;
      script.editor.remove(node.start, node.end);
    }
    if ([...measured].every(([name, place]) => places.get(name) === place)) {
      // "\xFFcod" is a function's text. Where that is in flash, a part of it is a pointer and not a copy.
      const fetcher = `function ${fetch}(${from},${length}){return eval(${shelf}["\\xFFcod"].substr(${from},${length}))}`;
      return `${declareHotNames(script, cold)}${fetcher}function ${shelf}(){${text}}${script.editor}`;
    }
    places = measured;
  }
}
