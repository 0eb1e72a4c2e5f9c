// Release 1's commands and their flags. test/release-2/commands.test.js looks for them, along with that release's.
const CONFIG = "-c, --config <>";
const TARGET = "-t, --target <>; --timeout <>; --baud <>";
const CONTROLLER = `${TARGET}; -u, --unit <>; --profile <>; --alignment <>`;
const LISTEN = "--port <>; --http <>; --host <>";
export const FLAGS = {
  demo: LISTEN,
  serve: `${CONFIG}; --serial <>; ${LISTEN}`,
  emulate: CONFIG,
  init: `${CONFIG}; --ssid <>; --hostname <>; --chip <>; --tx <>; --rx <>; --de <>; --baud <>; -u, --unit <>; --serial <>`,
  flash: `--port <>; ${CONFIG}; --config-only`,
  monitor: "--port <>",
  doctor: `--port <>; -t, --target <>; ${CONFIG}; -u, --unit <>`,
  read: `--raw; --json; ${CONTROLLER}`,
  write: `--raw; --hold; ${CONTROLLER}`,
  stop: CONTROLLER,
  estop: CONTROLLER,
  release: CONTROLLER,
  watch: `--interval <>; --count <>; --json; --csv; ${CONTROLLER}`,
  scan: `--json; ${TARGET}`,
  registers: "--json; --profile <>",
  simulate: "-u, --unit <>; --profile <>; --alignment <>; --watchdog <>; --unknown-address <>; --baud <>",
};
