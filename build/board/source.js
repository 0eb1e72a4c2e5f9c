import { parse } from "acorn";
import { analyze } from "eslint-scope";
import MagicString from "magic-string";

export const isFunction = (node) => /Function/.test(node.type);

/** A script, parsed, with its scopes and an editor for its text. */
export function openScript(code) {
  const comments = [];
  const ast = parse(code, { ecmaVersion: "latest", ranges: true, onComment: comments });
  const scopes = analyze(ast, { ecmaVersion: 2022, sourceType: "module" });
  return {
    ast,
    comments,
    scopes,
    topLevel: scopes.scopes.find((scope) => scope.type === "module"),
    editor: new MagicString(code),
    textOf: (node) => code.slice(node.start, node.end),
  };
}
