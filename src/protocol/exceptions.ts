import * as modbus from "./modbus.js";

/** The exception codes of the Modbus application protocol, section 7. */
export const ExceptionCode = {
  IllegalFunction: modbus.ILLEGAL_FUNCTION,
  IllegalDataAddress: modbus.ILLEGAL_DATA_ADDRESS,
  IllegalDataValue: modbus.ILLEGAL_DATA_VALUE,
  ServerDeviceFailure: modbus.SERVER_DEVICE_FAILURE,
  Acknowledge: modbus.ACKNOWLEDGE,
  ServerDeviceBusy: modbus.SERVER_DEVICE_BUSY,
  NegativeAcknowledge: modbus.NEGATIVE_ACKNOWLEDGE,
  MemoryParityError: modbus.MEMORY_PARITY_ERROR,
  GatewayPathUnavailable: modbus.GATEWAY_PATH_UNAVAILABLE,
  GatewayTargetFailedToRespond: modbus.GATEWAY_TARGET_FAILED,
} as const;

export type ExceptionName = keyof typeof ExceptionCode;
