// Every command keeps the flags of releases 1 and 2.
import test from "ava";
import { buildProgram } from "../../src/cli/program.ts";
import { FLAGS as RELEASE_1 } from "../release-1/flags.js";

const FILE = "-c, --config <>; --no-config";
const LOG = "--log <>; --trace";
const ADDED = {
  demo: `${LOG}; --profile <>; --alignment <>; ${FILE}`,
  serve: `--baud <>; ${LOG}`,
  init: "--channels <>; --mixed; --no-mixed",
  install: "--port <>; -y, --yes",
  flash: "--keep-bluetooth; --firmware <>; -y, --yes; -t, --target []",
  find: "--wait <>; --json",
  monitor: "--cable; -t, --target <>; -c, --config <>",
  doctor: "--cable",
  read: FILE,
  write: FILE,
  stop: FILE,
  estop: FILE,
  release: FILE,
  watch: FILE,
  scan: FILE,
  registers: FILE,
  simulate: FILE,
};

for (const command of Object.keys({ ...RELEASE_1, ...ADDED })) {
  test(`${command} keeps its flags`, (t) => {
    const help = buildProgram()
      .commands.find((one) => one.name() === command)
      .helpInformation();
    const offered = help.replace(/([<[])[^>\]]+([>\]])/g, "$1$2").match(/(?<=^ {2})(-\w, )?--[\w-]+( <>| \[])?/gm);
    const promised = [RELEASE_1, ADDED].flatMap((flags) => flags[command]?.split("; ") ?? []);
    t.deepEqual(
      promised.filter((flag) => !offered.includes(flag)),
      [],
    );
  });
}
