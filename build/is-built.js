// Lets "prepare" skip the build. npm 10 runs that script for each `npx roboteq-bridge` in a checkout, `estop` included.
import { existsSync } from "node:fs";

const OUTPUTS = ["cli.js", "index.js", "testing.js", "board.js", "boot.js", "updater.js"];

const isBuilt = OUTPUTS.every((name) => existsSync(`dist/${name}`));
process.exitCode = isBuilt && process.env.npm_command === "exec" ? 0 : 1;
