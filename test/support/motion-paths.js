// Every way in which a command can reach unit 1, in every alignment.
import { long, write } from "./frames.js";
import { forEach, rule } from "./rules.js";
import { describeRequest } from "./register-names.js";

const TABLE = ["CG:1", "CG:2", "S:1", "P:1", "PR:1", "PX:1", "PRX:1", "VAR:1", "EX", "MS", "MG"];
const ROUTES = [
  { framing: "tcp", unit: 1 },
  { framing: "rtu", unit: 1 },
  { framing: "tcp", unit: 255 },
  { framing: "rtu", unit: 255 },
  { framing: "tcp", unit: 247 },
  { framing: "rtu", unit: 247 },
];
const PATHS = ROUTES.flatMap((route) => [0, 1, 2, 3].map((alignment) => ({ ...route, alignment })));
/** The bundle takes longer to start, so it gets each route once, and each alignment. */
const SOME_PATHS = ROUTES.map((route, i) => ({ ...route, alignment: i % 4 }));

/** A write straight to a controller, with the value in its alignment. */
export const command = (rig, unit, address, value) => [
  ...write(unit, address, 0).slice(0, 7),
  ...rig.align(long(value)),
];

function commandByTable(address, value) {
  const name = describeRequest(write(1, address, 0)).slice(2, -2);
  return write(247, 1000 + 2 * TABLE.indexOf(name), value);
}

/** A rule whose `check` gets a `rig`, `connect()` for a client on the path, and `to(address, value)` for a command. */
export function ruleOnEveryPath(title, sections, check) {
  rule(title, (t, open) =>
    forEach(t, t.title === title ? PATHS : SOME_PATHS, ({ framing, unit, alignment }) => {
      const rig = open({ ...sections, controller: { alignment }, table: { write: TABLE } });
      const to = (address, value) =>
        unit === 247 ? commandByTable(address, value) : command(rig, unit, address, value);
      check(t, { rig, to, connect: () => rig.connect(framing) });
    }),
  );
}
