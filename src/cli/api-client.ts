import { type IncomingMessage, request as httpRequest, type OutgoingHttpHeaders } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { messageOf, Refusal } from '../common/refusal.js';

/** A client of a running service. It uses node:http because `fetch` gives up on an upload that takes five minutes to read. */
export class ApiClient {
  readonly url: string;

  constructor(
    url: string,
    readonly key?: string,
  ) {
    if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
      throw new Refusal('invalidUrl', 'The address must look like http://127.0.0.1:3000.');
    }
    this.url = url.replace(/\/+$/, '');
  }

  get<Answer>(path: string): Promise<Answer> {
    return this.send('GET', path, {}, Readable.from([]));
  }

  post<Answer>(path: string, body: object): Promise<Answer> {
    const bytes = Buffer.from(JSON.stringify(body));
    const headers = { 'content-type': 'application/json', 'content-length': bytes.length };
    return this.send('POST', path, headers, Readable.from([bytes]));
  }

  upload<Answer>(path: string, content: Readable, size?: number): Promise<Answer> {
    return this.send(
      'POST',
      path,
      { 'content-type': 'application/octet-stream', ...(size && { 'content-length': size }) },
      content,
    );
  }

  private async send<Answer>(
    method: string,
    path: string,
    headers: OutgoingHttpHeaders,
    body: Readable,
  ): Promise<Answer> {
    if (this.key) headers.authorization = `Bearer ${this.key}`;
    const request = this.url.startsWith('https') ? httpsRequest : httpRequest;
    let status: number | undefined;
    let answer: unknown;
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        body.on('error', reject).pipe(request(this.url + path, { method, headers }, resolve).on('error', reject));
      });
      status = response.statusCode;
      answer = JSON.parse(await text(response));
    } catch (error) {
      const cause = messageOf(error) || (error as NodeJS.ErrnoException).code;
      throw new Refusal(
        'serviceUnreachable',
        `No Presage answered at ${this.url} (${cause}). Start one with "presage serve", or give --url.`,
      );
    }
    if (status && status < 300) return answer as Answer;
    const { code = 'refused', detail = `The service answered ${status}.` } = answer as {
      code?: string;
      detail?: string;
    };
    throw new Refusal(code, detail);
  }
}
