import { StringDecoder } from 'node:string_decoder';
import { SaxesParser } from 'saxes';

export type Attributes = Partial<Record<string, string>>;

/** Tags come without their namespace prefix. `close` gets the text since the last tag opened. */
export interface XmlHandlers {
  open?(tag: string, attributes: Attributes): void;
  close?(tag: string, text: string): void;
}

const withoutPrefix = (name: string): string => name.slice(name.indexOf(':') + 1);

/** Yields after each chunk, so that the caller can pass on what its handlers have gathered. */
export async function* parseInSteps(chunks: AsyncIterable<Buffer>, handlers: XmlHandlers): AsyncIterable<void> {
  const [parser, decoder] = [new SaxesParser({ xmlns: false, position: false } as const), new StringDecoder()];
  let text = '';
  parser.on('opentag', ({ name, attributes }) => {
    text = '';
    handlers.open?.(withoutPrefix(name), attributes);
  });
  parser.on('text', (more) => (text += more));
  parser.on('cdata', (more) => (text += more));
  parser.on('closetag', ({ name }) => handlers.close?.(withoutPrefix(name), text));
  for await (const chunk of chunks) yield void parser.write(decoder.write(chunk));
  parser.close();
}

export async function parseXml(chunks: AsyncIterable<Buffer>, handlers: XmlHandlers): Promise<void> {
  const steps = parseInSteps(chunks, handlers)[Symbol.asyncIterator]();
  while (!(await steps.next()).done);
}

/** Gathers a string that may come in runs of different styles, without its phonetic guide. */
export class RichText {
  private text = '';
  private isPhonetic = false;

  open(tag: string): void {
    if (tag === 'rPh') this.isPhonetic = true;
  }

  close(tag: string, text: string): void {
    if (tag === 'rPh') this.isPhonetic = false;
    else if (tag === 't' && !this.isPhonetic) this.text += text;
  }

  take(): string {
    const { text } = this;
    this.text = '';
    return text.replace(/_x([\dA-F]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
  }
}
