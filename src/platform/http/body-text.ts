import { isAscii, isUtf8 } from 'node:buffer';
import { Refusal } from '../../common/refusal.js';

/** Decoding other bytes as UTF-8 would silently change values. */
export function refuseUnlessUtf8(bytes: Buffer): void {
  if (isUtf8(bytes)) return;
  throw new Refusal('invalidEncoding', 'The body is not UTF-8. Encode it as UTF-8.', { kind: 'unreadable' });
}

export function decodeBody(bytes: Buffer): string {
  // Latin-1 is a plain copy, several times as fast as decoding.
  if (isAscii(bytes)) return bytes.toString('latin1');
  refuseUnlessUtf8(bytes);
  return bytes.toString();
}
