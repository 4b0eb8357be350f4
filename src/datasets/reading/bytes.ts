import { open } from 'node:fs/promises';

const BLOCK_BYTES = 1 << 20;

/** Up to `length` bytes from the start of a file or, if `length` is negative, from its end. */
export async function readBytes(path: string, length: number): Promise<Buffer> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const bytes = Buffer.alloc(Math.min(size, Math.abs(length)));
    await file.read(bytes, 0, bytes.length, length < 0 ? size - bytes.length : 0);
    return bytes;
  } finally {
    await file.close();
  }
}

/** How many bytes to take so as to end before the last character, which may be incomplete. */
function wholeCharacters(bytes: Buffer): number {
  let end = bytes.length - 1;
  while (end > bytes.length - 4 && (bytes[end] & 0xc0) === 0x80) end--;
  return end;
}

/** A file in blocks that split no UTF-8 character and overlap by `overlap` bytes. Each overwrites the one before. */
export async function* blocksOf(path: string, overlap = 0): AsyncIterable<Buffer> {
  const file = await open(path);
  const buffer = Buffer.allocUnsafe(BLOCK_BYTES);
  try {
    for (let position = 0; ;) {
      const { bytesRead } = await file.read(buffer, 0, BLOCK_BYTES, position);
      const length = bytesRead < BLOCK_BYTES ? bytesRead : wholeCharacters(buffer);
      yield buffer.subarray(0, length);
      if (bytesRead < BLOCK_BYTES) return;
      position += length - overlap;
    }
  } finally {
    await file.close();
  }
}

export function countLineEnds(text: string): number {
  return text.includes('\n') || text.includes('\r') ? text.split(/\r\n|\r|\n/).length - 1 : 0;
}

/** For a text that comes in parts, which may cut a CRLF in two. */
export function countLineEndsAfter(lastCharacter: string, part: string): number {
  return countLineEnds(part) - Number(lastCharacter === '\r' && part.startsWith('\n'));
}

export async function countLineEndsIn(path: string): Promise<number> {
  let [count, lastCharacter] = [0, ''];
  for await (const block of blocksOf(path)) {
    const text = block.toString('latin1');
    count += countLineEndsAfter(lastCharacter, text);
    lastCharacter = text.slice(-1);
  }
  return count;
}

/** Each line with its end, as Latin-1, in which one character is one byte. The last is empty. */
export function linesOf(bytes: Buffer): string[] {
  return bytes.toString('latin1').match(/[^\r\n]*(?:\r\n|\r|\n|$)/g) ?? [];
}
