// A vehicle's configuration, and a PLC for it, on the gateway's rig.
import { read, write } from "./frames.js";

export const [NO_CONTROLLER, STOPPING, LOCKED, READY, DRIVEN, TAKEN] = [0, 1, 2, 3, 4, 5];
export const [STARTED, SILENT, FAILED, NETWORK, STOPPED, EMERGENCY, RELEASED, UNIT_LOST] = [1, 2, 3, 4, 5, 6, 7, 8];

const TABLE = {
  read: ["STATE:1", "CAUSE:1", "STATE:2", "CAUSE:2"],
  write: ["CG:1", "CG:2", "MS:1", "MS:2", "EX", "MG"],
};

/** Opens a rig with arming, in speed mode, whose stops at the start are over. */
export function machine(open, { controller, failsafe, table, ...sections } = {}) {
  const rig = open({
    controller: { mode: "speed", ...controller },
    failsafe: { arming: true, ...failsafe },
    table: { ...TABLE, ...table },
    ...sections,
  });
  rig.play(100);
  return rig;
}

/** A client that waits for each reply. `frames` are those that its last request led to. */
export function station(rig) {
  const client = rig.connect();
  const ask = (request) => {
    client.send(request);
    client.frames = rig.drain();
    return client;
  };
  return Object.assign(client, {
    /** These two give "ok" or the exception. */
    ask: (request) => ask(request).outcomes().at(-1),
    block: (...values) => client.ask(write(247, 1000, ...values)),
    /** The first values of the table, without letting the controller answer anything. */
    values(count = 2) {
      const reply = client
        .send(read(247, 0, 2 * count))
        .take()
        .at(-1);
      return Array.from({ length: count }, (_, i) => Buffer.from(reply).readInt32BE(3 + 4 * i));
    },
  });
}

/** A station that has armed both motors, and set them going. */
export function running(rig) {
  const plc = station(rig);
  plc.block(...rig.settings.tableWrites.map(() => 0));
  if (plc.block(600, 600) !== "ok") throw new Error("the motors did not start");
  return plc;
}
