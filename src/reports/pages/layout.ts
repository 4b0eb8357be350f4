import { CONTENT_SECURITY_POLICY } from '../content-security-policy.js';
import { type Content, html, Markup } from './html.js';
import { STYLES } from './styles.js';

export type Tone = 'good' | 'caution' | 'bad' | 'plain';

export interface TableColumn<Row> {
  heading: Content;
  cell: (row: Row) => Content;
  /** Set to the right, so that digits line up. */
  isFigure?: boolean;
}

/** The policy is repeated inside the page so that a saved copy keeps it. */
export function page(title: string, subtitle: Content, body: Content): string {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="${CONTENT_SECURITY_POLICY}" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title}</title>
        <style>
          ${new Markup(STYLES)}
        </style>
      </head>
      <body>
        <h1>${title}</h1>
        ${note(subtitle)}
        <main>${body}</main>
      </body>
    </html>`.text;
}

/** A name or value from the user's data, set apart from our own words. */
export function named(value: string | number | boolean): Markup {
  return html`<b>${String(value)}</b>`;
}

export function note(text: Content): Markup {
  return html`<p class="note">${text}</p>`;
}

export function callout(tone: Tone, heading: Content, ...paragraphs: Content[]): Markup {
  const body = paragraphs.filter(Boolean).map((text) => html`<div>${text}</div>`);
  return html`<section class="callout ${tone}">
    <h2>${heading}</h2>
    ${body}
  </section>`;
}

export function section(heading: string, explanation: Content, ...body: Content[]): Markup {
  return html`<section>
    <h2>${heading}</h2>
    ${explanation ? note(explanation) : ''}${body}
  </section>`;
}

export function figure(heading: Content, explanation: Content, picture: Content): Markup {
  return html`<figure>
    <figcaption>
      <h3>${heading}</h3>
      ${note(explanation)}
    </figcaption>
    ${picture}
  </figure>`;
}

export function sideBySide(...figures: Content[]): Markup {
  return html`<div class="pair">${figures}</div>`;
}

export function table<Row>(
  rows: readonly Row[],
  columns: TableColumn<Row>[],
  isMarked?: (row: Row) => boolean,
): Markup {
  const classOf = (column: TableColumn<Row>): string => (column.isFigure ? 'figure' : '');
  const headings = columns.map((column) => html`<th class="${classOf(column)}">${column.heading}</th>`);
  const cellsOf = (row: Row): Markup[] =>
    columns.map((column) => html`<td class="${classOf(column)}">${column.cell(row)}</td>`);
  const body = rows.map(
    (row) =>
      html`<tr class="${isMarked?.(row) ? 'marked' : ''}">
        ${cellsOf(row)}
      </tr>`,
  );
  return html`<div class="scrolls">
    <table>
      <thead>
        <tr>
          ${headings}
        </tr>
      </thead>
      <tbody>
        ${body}
      </tbody>
    </table>
  </div>`;
}
