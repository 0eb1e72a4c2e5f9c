import type { Command } from "commander";
import { FIND_PORT } from "../../board/network-format.js";
import { broadcastAddresses, findBridges } from "../provision/network/find.js";
import { withReadiness } from "../provision/network/readiness.js";
import { ExitCode, UserError } from "../user-error.js";
import { columns, printJson } from "./controller/table.js";
import { parseAddress } from "./serving/listen-options.js";
import { wholeNumber } from "./whole-number.js";

const HELP = `
It broadcasts to UDP port ${FIND_PORT}, and takes no client's place. Broadcasts stop at a router: for a bridge beyond one, give
its address.

Examples:
  roboteq-bridge find
  roboteq-bridge find 192.168.7.50 --json`;

const ADVICE = `A bridge answers if it has joined this network and has 0.2.0 or later. A firewall on this computer may
drop the answers, and a guest network the question. \`roboteq-bridge doctor --cable\` shows a board's address.`;

const addAddress = (text: string, earlier: string[] = []): string[] => [...earlier, parseAddress(text)];

export function addFind(program: Command): void {
  program
    .command("find")
    .description("list the bridges on the local network")
    .argument("[address...]", "whom to ask, in place of every network that this computer is on", addAddress)
    .option("--wait <seconds>", "how long to ask for", wholeNumber(1, 600), 3)
    .option("--json", "print JSON")
    .addHelpText("after", HELP)
    .action(async (addresses: string[], { wait, json }: { wait: number; json?: true }) => {
      const hosts = addresses.length > 0 ? addresses : broadcastAddresses();
      if (hosts.length === 0) throw new UserError("This computer is on no IPv4 network.", ExitCode.Unreachable);
      const bridges = await withReadiness(await findBridges(hosts, wait * 1000));
      if (json) printJson(bridges);
      if (bridges.length === 0) throw new UserError(`No bridge answered at ${hosts.join(", ")}.\n${ADVICE}`);
      if (json) return;
      const rows = bridges.map(({ name, target, version, state, mac }) => [
        name,
        target,
        version ?? "",
        state,
        mac ?? "",
      ]);
      for (const line of columns([["Name", "Address", "Version", "State", "MAC"], ...rows])) console.log(line);
    });
}
