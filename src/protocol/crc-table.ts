/** CRC-16/MODBUS, reflected (Modbus over serial line, section 6.2.2). */
const POLYNOMIAL = 0xa001;

// The build runs this file and bundles only the resulting numbers.
export const CRC_TABLE = new Uint16Array(256).map((_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ POLYNOMIAL : crc >> 1;
  return crc;
});
