import { once } from "node:events";
import test from "ava";
import { asciiFrame, QUERY, read, rtuFrame, tcpFrame } from "../support/frames.js";
import { freePort } from "../support/processes.js";
import { served } from "../support/served.js";
import { openSocket } from "../support/serving.js";

const VOLTS = read(1, QUERY.V + 2);
const SPOKEN = {
  "Modbus TCP": tcpFrame(1, VOLTS),
  // Its first six bytes are a valid header of Modbus TCP too.
  "RTU over TCP": rtuFrame(read(247, 0, 2)),
  "Modbus ASCII": asciiFrame(VOLTS),
  HTTP: "GET /none HTTP/1.1\r\n\r\n",
};

test("a client with the wrong framing is named once, and one with the right framing never", async (t) => {
  const rtuOverTcp = await freePort();
  const { tcp, http, logged } = await served(t, { listen: { rtuOverTcp } });
  const send = async (port, bytes) => once((await openSocket(t, port)).end(Buffer.from(bytes)).resume(), "close");
  const expected = [];
  for (const [right, port] of Object.entries({ "Modbus TCP": tcp, "RTU over TCP": rtuOverTcp, HTTP: http })) {
    for (const [found, bytes] of Object.entries(SPOKEN)) {
      await Promise.all([send(port, bytes), send(port, bytes)]);
      if (found !== right) expected.push(`Client 127.0.0.1 speaks ${found} on port ${port}, which is for ${right}`);
    }
  }
  await send(tcp, "Hello, is anybody there?");
  expected.push(`Client 127.0.0.1 speaks something else on port ${tcp}, which is for Modbus TCP`);
  t.deepEqual(
    logged.flatMap(({ event, message }) => (event === "wrongFraming" ? message.split(". ")[0] : [])),
    expected,
  );
});
