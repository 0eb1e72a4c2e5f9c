import { parse } from "acorn";
import { full } from "acorn-walk";
import { analyze } from "eslint-scope";
import MagicString from "magic-string";

export const isFunction = (node) => /Function/.test(node.type);

/** A script, parsed, with its scopes and an editor for its text. */
export function openScript(code) {
  const comments = [];
  const ast = parse(code, { ecmaVersion: "latest", ranges: true, onComment: comments });
  const scopes = analyze(ast, { ecmaVersion: 2022, sourceType: "module", ignoreEval: true });
  return {
    ast,
    comments,
    scopes,
    topLevel: scopes.scopes.find((scope) => scope.type === "module"),
    editor: new MagicString(code),
    textOf: (node) => code.slice(node.start, node.end),
  };
}

/** The functions that follow a doc comment with `tag` in it. */
export function taggedFunctions({ ast, comments }, tag) {
  const functions = [];
  full(ast, (node) => isFunction(node) && functions.push(node));
  functions.sort((a, b) => a.start - b.start);
  const tagged = comments.filter(({ value }) => value.includes(tag));
  return tagged.map((comment) => functions.find((node) => node.start >= comment.end));
}
