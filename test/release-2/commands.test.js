// Every command keeps the flags of releases 1 and 2.
import test from "ava";
import { FLAGS as RELEASE_1 } from "../release-1/flags.js";
import { runCli } from "../support/processes.js";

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
  test.serial(`${command} keeps its flags`, async (t) => {
    const { stdout } = await runCli([command, "--help"]);
    const offered = stdout.replace(/([<[])[^>\]]+([>\]])/g, "$1$2").match(/(?<=^ {2})(-\w, )?--[\w-]+( <>| \[])?/gm);
    const promised = [RELEASE_1, ADDED].flatMap((flags) => flags[command]?.split("; ") ?? []);
    t.deepEqual(
      promised.filter((flag) => !offered.includes(flag)),
      [],
    );
  });
}
