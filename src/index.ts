export { ExceptionCode } from "./protocol/exceptions.js";
export { listRegisters } from "./roboteq/registers.js";
