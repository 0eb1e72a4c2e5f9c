// The scenes whose steps docs/reference/performance.md gives.
import { firstTable } from "../../src/provision/init/first-table.ts";
import * as frames from "../support/frames.js";
import { RTU_PORT, TCP_PORT } from "./interpreter.js";
import { countSteps, total } from "./steps.js";

const { acknowledgement, asciiFrame, CG, EX, MS, QUERY, read, readWrite, valueReply, write } = frames;
const OWN_UNIT = 247;
const VALUES = 16;
const CLIENTS = [0, 1, 2, 3];
const RTU_CLIENT = 4;
/** Valgrind is slow, and no timeout or lease may run out meanwhile. */
const PATIENT = { failsafe: { timeoutMs: 3600000 }, bus: { timeoutMs: 60000, maxWaitMs: 3600000 } };
const ARMING = { failsafe: { ...PATIENT.failsafe, arming: true }, controller: { mode: "speed" } };

const indexes = Array.from({ length: VALUES }, (_, i) => i + 1);
const table = { read: indexes.map((index) => `VAR:${index}`), write: ["CG:1", "CG:2"] };

const text = (bytes) => String.fromCharCode(...bytes);
const framed = (client, message) =>
  text(client === RTU_CLIENT ? frames.rtuFrame(message) : frames.tcpFrame(0x1234, message));
const toClient = (client, message) => btoa(framed(client, message));
const ask = (client, message, ...writes) => ({ from: client, data: framed(client, message), writes });
const answer = (message, ...writes) => ({ from: "line", data: asciiFrame(message), writes });

const forwarded = (request, reply, client = 0) => [
  ask(client, request, asciiFrame(request)),
  answer(reply, toClient(client, reply)),
];
const written = (request) => forwarded(request, acknowledgement(request));

/** A request to the bridge's own unit that takes these transactions. */
const throughTable = (request, transactions, reply) => [
  ask(0, request, asciiFrame(transactions[0][0])),
  ...transactions.map(([, message], i) =>
    answer(message, i + 1 < transactions.length ? asciiFrame(transactions[i + 1][0]) : toClient(0, reply)),
  ),
];

const VOLTS = read(1, QUERY.V + 2);
const TABLE_READ = read(OWN_UNIT, 0, 2 * VALUES);
const TABLE_REPLY = valueReply(OWN_UNIT, ...indexes.map((index) => -index));
const SWEEP = indexes.map((index) => [read(1, QUERY.VAR + index), valueReply(1, -index)]);
const BLOCK = write(OWN_UNIT, 1000, 500, -500);
const SETPOINTS = [write(1, CG + 1, 500), write(1, CG + 2, -500)].map((each) => [each, acknowledgement(each)]);

const [askVolts, { data: volts, ...answerVolts }] = forwarded(VOLTS, valueReply(1, 246));
const splitRead = [
  askVolts,
  { from: "line", data: volts.slice(0, 9), writes: [] },
  { ...answerVolts, data: volts.slice(9) },
];

/** The bridge's own frames, each in answer to the last. */
const following = (last, ...frames) =>
  [last, ...frames].map((frame, i) => answer(acknowledgement(frame), ...frames.slice(i, i + 1).map(asciiFrame)));
const [STOP_1, STOP_2, ESTOP] = [write(1, MS, 1), write(1, MS, 2), write(1, EX, 1)];
const start = following(STOP_1, STOP_2);
const zeros = [1, 2].map((channel) => write(1, CG + channel, 0));
const setGoing = [...zeros.flatMap(written), ...throughTable(BLOCK, SETPOINTS, acknowledgement(BLOCK))];

/** Of two running motors. */
const emergency = [
  ask(0, ESTOP, asciiFrame(ESTOP)),
  answer(acknowledgement(ESTOP), asciiFrame(zeros[0]), toClient(0, acknowledgement(ESTOP))),
  ...following(...zeros, STOP_1, STOP_2),
  ...setGoing,
];

/** Each client asks while another's request is on the bus. */
const competing = [
  ...CLIENTS.map((client) => ask(client, VOLTS, ...(client ? [] : [asciiFrame(VOLTS)]))),
  ...CLIENTS.map((client) =>
    answer(
      valueReply(1, 246),
      ...(client < CLIENTS.at(-1) ? [asciiFrame(VOLTS)] : []),
      toClient(client, valueReply(1, 246)),
    ),
  ),
];

/** The first read fetches its own values, and sets the scan going. */
function firstRead(values) {
  const sweep = SWEEP.slice(0, values);
  const reply = valueReply(OWN_UNIT, ...indexes.slice(0, values).map((index) => -index));
  return [
    ...throughTable(read(OWN_UNIT, 0, 2 * values), sweep, reply).slice(0, -1),
    answer(sweep.at(-1)[1], asciiFrame(sweep[0][0]), toClient(0, reply)),
    ...sweep.map(([, message], i) => answer(message, ...sweep.slice(i + 1, i + 2).map(([next]) => asciiFrame(next)))),
  ];
}

/** Two setpoints and four values in one request. */
const CYCLE = readWrite(read(OWN_UNIT, 0, 8), BLOCK);
const cycle = throughTable(CYCLE, SETPOINTS, valueReply(OWN_UNIT, -1, -2, -3, -4).with(1, CYCLE[1]));

/** The same, in the table that `init` writes: its stops and buttons are at 0, and both motors are driven. */
const { read: FIRST_READS, write: FIRST_WRITES } = firstTable("speed", 2);
const FULL_TABLE = { read: [...table.read.slice(0, 4), ...FIRST_READS.slice(4)], write: FIRST_WRITES };
const FULL_CYCLE = readWrite(read(OWN_UNIT, 0, 16), write(OWN_UNIT, 1000, 500, -500, 0, 0, 0, 0));
const FULL_REPLY = valueReply(OWN_UNIT, -1, -2, -3, -4, 4, 4, 1, 1).with(1, CYCLE[1]);

export async function measureSteps() {
  const plain = await countSteps({
    config: { ...PATIENT, ...ARMING, table, listen: { rtuOverTcp: RTU_PORT } },
    ports: [...CLIENTS.map(() => TCP_PORT), RTU_PORT],
    setUp: [...start, ...setGoing],
    scenes: {
      read: forwarded(VOLTS, valueReply(1, 246)),
      rtuRead: forwarded(VOLTS, valueReply(1, 246), RTU_CLIENT),
      splitRead,
      competing,
      tableRead: throughTable(TABLE_READ, SWEEP, TABLE_REPLY),
      stop: emergency,
      setpoint: written(write(1, CG + 1, 500)),
      tableWrite: throughTable(BLOCK, SETPOINTS, acknowledgement(BLOCK)),
      idle: [
        { from: "timer", writes: [] },
        { from: "second", writes: [] },
      ],
    },
  });
  const scan = await countSteps({
    config: { ...PATIENT, ...ARMING, table: { ...table, maxAgeMs: 3600000 } },
    setUp: [...start, ...setGoing, ...firstRead(VALUES)],
    scenes: { read: [ask(0, TABLE_READ, toClient(0, TABLE_REPLY))], cycle },
  });
  const full = await countSteps({
    config: { ...PATIENT, ...ARMING, table: { ...FULL_TABLE, maxAgeMs: 3600000 } },
    setUp: [...start, ...setGoing, ...firstRead(4)],
    scenes: { cycle: throughTable(FULL_CYCLE, SETPOINTS, FULL_REPLY) },
  });
  return {
    fullCycle: total(full.cycle),
    scanValue: total(scan.setUp.slice(-VALUES)) / VALUES,
    scannedRead: total(scan.read),
    cycle: total(scan.cycle),
    betweenWheels: scan.cycle[0].at(-1) - scan.cycle[0][0] + scan.cycle[1][0],
    read: total(plain.read),
    splitRead: total(plain.splitRead),
    rtuRead: total(plain.rtuRead),
    competingRead: total(plain.competing) / CLIENTS.length,
    tableValue: total(plain.tableRead) / VALUES,
    setpoint: total(plain.setpoint),
    tableWrite: total(plain.tableWrite),
    stopToLine: plain.stop[0][0],
    stopToReply: plain.stop[0].at(-1) + plain.stop[1][1],
    idleSecond: total(plain.idle),
  };
}
