import js from "@eslint/js";
import globals from "globals";
import tseslint from "typescript-eslint";

/** Each folder, with the folders that it may import. Imports point towards src/protocol/, never back. */
const LAYERS = {
  protocol: [],
  gateway: ["protocol"],
  roboteq: ["protocol"],
  config: ["protocol", "gateway", "roboteq"],
  status: ["protocol", "gateway", "roboteq", "config"],
  host: ["protocol", "gateway", "roboteq", "config", "status"],
  client: ["protocol", "gateway", "roboteq", "config", "host"],
  simulator: ["protocol", "roboteq", "config", "host", "client"],
  testing: ["protocol", "gateway", "roboteq", "config", "status", "host", "client", "simulator"],
  provision: ["protocol", "gateway", "roboteq", "config", "status", "host", "client"],
  cli: ["protocol", "gateway", "roboteq", "simulator", "config", "status", "host", "client", "provision"],
};
const GATEWAY_FOLDERS = ["bus", "clients", "motion", "requests", "table"];
const CORE = ["protocol", "gateway"];
const PLATFORM_GLOBALS = [...Object.keys(globals.node), "Date"];

function importsOnly(allowed, { packages, self }) {
  const banned = Object.keys(LAYERS).filter((layer) => layer !== self && !allowed.includes(layer));
  const patterns = [
    { regex: `(^|/)\\.\\./(src/)?(${banned.join("|")})/`, message: "Imports point towards protocol/." },
  ];
  patterns.push({
    regex: "^(\\.\\./){2,}board/(?!(storage|network)-format)",
    message: "Only Espruino can run board/.",
  });
  patterns.push({
    regex: `/(${GATEWAY_FOLDERS.join("|")})/(?!\\1\\.js$)`,
    message: "Each folder of src/gateway/ is entered through the file that has its name.",
  });
  if (self !== "gateway") {
    patterns.push({
      regex: "gateway/(?!(gateway|view|settings|platform|events|counters|commands|clock)\\.js$)",
      message: "Outside src/gateway/, the core's state is read through its view.",
    });
  }
  if (!packages) patterns.push({ regex: "^[^.]", message: "This code runs on the board, which has no packages." });
  return { "no-restricted-imports": ["error", { patterns }] };
}

export default tseslint.config(
  { ignores: ["dist/"] },
  js.configs.recommended,
  { files: ["**/*.js"], languageOptions: { globals: globals.node } },
  { files: ["src/status/page/**/*.js"], languageOptions: { globals: globals.browser } },
  {
    files: ["**/*.ts"],
    extends: [tseslint.configs.recommended],
    rules: { "@typescript-eslint/explicit-module-boundary-types": "error" },
  },
  ...Object.entries(LAYERS).map(([self, allowed]) => ({
    files: [`src/${self}/**/*.ts`],
    rules: importsOnly(allowed, { self, packages: !CORE.includes(self) }),
  })),
  {
    files: CORE.map((layer) => `src/${layer}/**/*.ts`),
    rules: { "no-restricted-globals": ["error", ...PLATFORM_GLOBALS] },
  },
  { files: ["board/**/*.ts"], rules: importsOnly([...CORE, "status"], { self: "board", packages: false }) },
  // Espruino's own modules come from `require`.
  { files: ["board/**/*.ts"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: ["test/bench/espruino/*.js"],
    languageOptions: {
      sourceType: "script",
      globals: Object.fromEntries(
        "E Modules require Serial2 getTime print quit rig".split(" ").map((name) => [name, false]),
      ),
    },
  },
  { rules: { eqeqeq: "error" } },
);
