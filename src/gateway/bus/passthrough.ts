// What the Modbus application protocol (section 6) says about the reply to any device's request.
import {
  AT_COUNT,
  AT_FUNCTION,
  DIAGNOSTICS,
  getWord,
  MASK_WRITE_REGISTER,
  onlyReads,
  READ_DISCRETE_INPUTS,
  READ_REPLY_OVERHEAD,
  WRITE_COIL,
  WRITE_COILS,
  WRITE_FILE_RECORD,
  WRITE_REGISTER,
  WRITE_REGISTERS,
  WRITE_REPLY_BYTES,
} from "../../protocol/modbus.js";

/** The length of the reply's message, or 0 where the request does not tell. */
export function replyLength(request: Uint8Array): number {
  const code = request[AT_FUNCTION];
  const count = getWord(request, AT_COUNT);
  if (onlyReads(code)) return READ_REPLY_OVERHEAD + (code > READ_DISCRETE_INPUTS ? 2 * count : (count + 7) >> 3);
  return code <= WRITE_REGISTER || code === WRITE_COILS || code === WRITE_REGISTERS ? WRITE_REPLY_BYTES : 0;
}

/** Whether a function's reply can be a copy of its request, and so look just like the transceiver's echo. */
export function isAnsweredByCopy(code: number): boolean {
  return (
    code === WRITE_COIL ||
    code === WRITE_REGISTER ||
    code === DIAGNOSTICS ||
    code === WRITE_FILE_RECORD ||
    code === MASK_WRITE_REGISTER
  );
}
